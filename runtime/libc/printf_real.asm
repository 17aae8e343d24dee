; printf's conversions of doubles and long doubles: %f, %e, %g and %a. The digits are exact, from
; shared/digits.asm, and the x87 is not touched.
;
; Each conversion produces a string of digits, the place of the point in it, a number of digits
; after the point and, but for %f, an exponent. printf.lay_out writes those.

extern digits.expand_in, digits.places_needed, digits.round, digits.unpack, lib.format_integer
extern printf.add_prefix, printf.add_sign, printf.byte, printf.digit, printf.open_field
extern printf.text

%include "libc/printf.inc"

; The conversion's own variables are at edi.
%define DIGITS       edi                ; their address; outside the string, every digit is 0
%define DIGIT_COUNT  edi+4
%define POINT        edi+8              ; how many digits stand before it
%define SUFFIX       edi+12             ; the address of the exponent's text
%define SUFFIX_END   edi+24
%define VARIABLE_BYTES 24

; Room for all the digits of a value, and for the big number that they come from.
%define DOUBLE_DIGITS 800
%define DOUBLE_NUMBER 512
%define LONG_DIGITS 11600
%define LONG_NUMBER 7200

global printf.real:function
printf.real:
        sub     esp, VARIABLE_BYTES
        mov     edi, esp                ; the digits will end here
        lea     eax, [SUFFIX_END]
        mov     [SUFFIX], eax
        mov     esi, [VALUES]
        cmp     dword [SIZE], 8
        je      .long
        add     dword [VALUES], 8
        sub     esp, DOUBLE_DIGITS+DOUBLE_NUMBER
        mov     eax, [esi+4]
        call    printf.add_sign
        movsd   xmm0, [esi]
        call    digits.unpack
        cmp     ecx, 0x7ff-1075
        jne     .finite
        and     edx, 0xfffff
        jmp     .special
.long:  add     dword [VALUES], 12
        sub     esp, LONG_DIGITS+LONG_NUMBER
        movsx   eax, word [esi+8]
        call    printf.add_sign
        mov     eax, [esi]
        mov     edx, [esi+4]
        movzx   ecx, word [esi+8]
        and     ecx, 0x7fff
        cmp     ecx, 1
        adc     ecx, -16446             ; a subnormal number's exponent counts as 1
        cmp     ecx, 0x7fff-16446
        jne     .finite
        and     edx, 0x7fffffff
.special:
        call    printf.not_finite
        jmp     .done

.finite:                                ; the value is edx:eax times 2 to the power of ecx
        mov     esi, esp
        push    ebx
        mov     bl, [CONVERSION]
        or      bl, LOWER_CASE
        cmp     bl, 'a'
        jne     .decimal
        call    printf.hexadecimal
        jmp     .write
.decimal:
        cmp     dword [PRECISION], 0
        jge     .choose
        mov     dword [PRECISION], 6
.choose:
        movzx   ebx, bl
        call    [.styles+ebx*4-'e'*4]
.write: pop     ebx
        call    printf.lay_out
.done:  lea     esp, [edi+VARIABLE_BYTES]
        ret
section .rodata
.styles:
        dd      printf.scientific, printf.fixed, printf.general
section .text

; Writes infinity if the fraction, edx:eax, is zero, and otherwise NaN.
printf.not_finite:
        or      eax, edx
        mov     esi, .names
        jz      .case
        add     esi, 3
.case:  test    byte [CONVERSION], LOWER_CASE
        jnz     .write
        add     esi, 6
.write: and     dword [STYLE], ~ZEROS
        mov     edx, 3
        call    printf.open_field
        mov     ecx, esi
        mov     edx, 3
        jmp     printf.text
section .rodata
.names: db      "infnanINFNAN"
section .text

; %f
printf.fixed:
        mov     ebx, [PRECISION]
        inc     ebx
        call    digits.expand_in
        lea     ebx, [ebx+edx-1]
        jmp     printf.round

; %e
printf.scientific:
        mov     ebx, [PRECISION]
        inc     ebx
        call    printf.significant
.exponent:
        mov     eax, [POINT]
        dec     eax
        mov     dword [POINT], 1
        mov     dl, 'E'
        mov     ebx, 2
        jmp     printf.set_exponent

; %g is %f for moderate exponents, and otherwise %e. It drops the zeros at the end.
printf.general:
        mov     ebx, [PRECISION]
        cmp     ebx, 1
        adc     ebx, 0                  ; 0 digits count as 1
        call    printf.significant
        test    dword [STYLE], ALTERNATE
        cmovnz  ecx, ebx                ; how many digits to show
        cmp     edx, ebx
        jg      .scientific
        cmp     edx, -3
        jl      .scientific
        sub     ecx, edx
        jns     .places
        xor     ecx, ecx
.places:
        mov     [PRECISION], ecx
        ret
.scientific:
        dec     ecx
        mov     [PRECISION], ecx
        jmp     printf.scientific.exponent

; Rounds the value to ebx significant digits.
printf.significant:
        push    ebx
        inc     ebx                     ; the estimate can be one short for a long double
        call    digits.places_needed
        call    digits.expand_in
        pop     ebx
; Rounds a decimal, as digits.asm has them, to its first ebx digits, and records it.
printf.round:
        call    digits.round
        test    ecx, ecx
        jnz     .record
        mov     edx, 1
.record:
        mov     [DIGITS], eax
        mov     [DIGIT_COUNT], ecx
        mov     [POINT], edx
        ret

; %a. The significand is one hexadecimal digit, and ebx more after the point.
printf.hexadecimal:
        mov     ebx, 13
        cmp     dword [SIZE], 8
        jne     .exponent
        mov     ebx, 15
.exponent:
        lea     esi, [ecx+ebx*4]
        mov     ecx, eax
        or      ecx, edx
        cmovz   esi, ecx
        xor     ecx, ecx                ; the bits shifted out, as a fraction
.shorten:
        test    ebx, ebx
        jz      .round
        cmp     ebx, [PRECISION]
        jbe     .exact
        test    ecx, 15
        jz      .shift
        or      ecx, 16                 ; a sticky bit, so that a tie is only ever a true one
.shift: shrd    ecx, eax, 4
        shrd    eax, edx, 4
        shr     edx, 4
        dec     ebx
        jmp     .shorten
.exact: cmp     dword [PRECISION], 0
        jge     .round
        test    al, 15                  ; with no precision, only zeros are dropped
        jz      .shift
.round: bt      eax, 0
        adc     ecx, 0x7fffffff         ; carries above a half, or at a half if the last bit is odd
        adc     eax, 0
        adc     edx, 0
        cmp     dword [PRECISION], 0
        jge     .digits
        mov     [PRECISION], ebx
.digits:
        inc     ebx
        mov     [DIGIT_COUNT], ebx
        mov     dword [POINT], 1
        mov     ecx, edi
.digit: push    edx
        mov     edx, eax
        and     edx, 15
        call    printf.digit
        dec     ecx
        mov     [ecx], dl
        pop     edx
        shrd    eax, edx, 4
        shr     edx, 4
        dec     ebx
        jnz     .digit
        test    eax, eax
        jz      .prefix
        mov     byte [ecx], '1'         ; f.ff was rounded up to 10.00
        add     esi, 4
.prefix:
        mov     [DIGITS], ecx
        mov     al, '0'
        call    printf.add_prefix
        mov     al, [CONVERSION]
        add     al, 'x'-'a'
        call    printf.add_prefix
        mov     eax, esi
        mov     dl, 'P'
        mov     ebx, 1
; Makes the suffix from the capital letter dl and the exponent eax, with at least ebx digits.
printf.set_exponent:
        push    edx
        push    '+'
        test    eax, eax
        jns     .digits
        neg     eax
        mov     byte [esp], '-'
.digits:
        lea     ecx, [SUFFIX_END]
        neg     ebx
        add     ebx, ecx
        call    lib.format_integer
        cmp     ecx, ebx
        jbe     .sign
        dec     ecx
        mov     byte [ecx], '0'
.sign:  pop     eax
        mov     [ecx-1], al
        pop     edx
        mov     al, [CONVERSION]
        and     al, LOWER_CASE
        or      al, dl
        sub     ecx, 2
        mov     [ecx], al
        mov     [SUFFIX], ecx
        ret

; Writes the whole part, the point, PRECISION more digits, and the suffix.
printf.lay_out:
        mov     esi, [POINT]            ; the length of the whole part
        test    esi, esi
        jg      .point
        mov     esi, 1
.point: mov     eax, [STYLE]
        and     eax, ALTERNATE
        or      eax, [PRECISION]
        setnz   al
        movzx   eax, al                 ; the length of the point
        push    eax
        lea     edx, [SUFFIX_END]
        sub     edx, [SUFFIX]
        push    edx
        add     edx, eax
        add     edx, esi
        add     edx, [PRECISION]
        call    printf.open_field
        neg     esi
        add     esi, [POINT]
        mov     edx, [POINT]
        call    .digits
        cmp     dword [esp+4], 0
        je      .suffix
        mov     al, '.'
        call    printf.byte
        mov     edx, esi
        add     edx, [PRECISION]
        call    .digits
.suffix:
        mov     ecx, [SUFFIX]
        pop     edx
        pop     eax
        jmp     printf.text
; Writes the digits from index esi up to index edx.
.digits:
        cmp     esi, edx
        jge     .done
        mov     al, '0'
        cmp     esi, [DIGIT_COUNT]
        jae     .put
        mov     eax, [DIGITS]
        mov     al, [eax+esi]
.put:   push    edx
        call    printf.byte
        pop     edx
        inc     esi
        jmp     .digits
.done:  ret
