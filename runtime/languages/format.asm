; Values as text, for neo-gorm and LisC. Each routine appends to the string that is its first
; argument, as those of strings.asm do. The compiler takes a literal format apart itself, and calls
; these; format.apply is for one that is known only when the program runs.

extern checks.fail_at_site, digits.places, digits.special, lib.strlen
extern shortest.double, shortest.float
extern string.add, string.append_byte, string.drop, string.empty, string.extend

%define LENGTH 4                        ; in a string
%define BYTES 8

%define DIGIT_BYTES 800
%define MAX_WIDTH 1000000

%define LEFT 1                          ; a field's flags
%define ZEROS 2

; integer(s, 64-bit value, is signed)
global format.integer:function
format.integer:
        push    dword [esp+16]
        push    dword [esp+16]
        push    dword [esp+16]
        call    format.digits
        add     esp, 12
        mov     edx, eax
        mov     eax, [esp+4]
        jmp     string.add

; digits(64-bit value, is signed) gives the decimal, ended by a zero byte, in a buffer that the
; next call overwrites. Its length is in ecx.
global format.digits:function
format.digits:
        push    ebx
        push    esi
        push    edi
        mov     eax, [esp+16]
        mov     esi, [esp+20]
        mov     edi, .end
        mov     ebx, 10
        mov     ecx, esi
        shr     ecx, 31
        and     ecx, [esp+24]           ; 1 if it is negative
        jz      .next
        neg     eax
        adc     esi, 0
        neg     esi
.next:  xor     edx, edx
        test    esi, esi
        jz      .low
        xchg    eax, esi
        div     ebx
        xchg    eax, esi
.low:   div     ebx
        add     dl, '0'
        dec     edi
        mov     [edi], dl
        mov     edx, eax
        or      edx, esi
        jnz     .next
        mov     byte [edi-1], '-'
        mov     eax, edi
        sub     eax, ecx
        mov     ecx, .end
        sub     ecx, eax
        pop     edi
        pop     esi
        pop     ebx
        ret
section .bss
        resb    23
.end:   resb    1
section .text

; double(s, d): the fewest digits that read back as d.
global format.double:function
format.double:
        movsd   xmm0, [esp+8]
        movsd   xmm1, xmm0
        mov     ecx, shortest.double
        mov     edx, -1
        jmp     format.real

; float(s, f): the same for a 32-bit float.
global format.float:function
format.float:
        movss   xmm1, [esp+8]
        cvtss2sd xmm0, xmm1
        mov     ecx, shortest.float
        mov     edx, -1
        jmp     format.real

; fixed(s, d, places)
global format.fixed:function
format.fixed:
        movsd   xmm0, [esp+8]
        movsd   xmm1, xmm0
        mov     ecx, digits.places
        mov     edx, [esp+16]
        jmp     format.real

; The rest of those three. The value is a double in xmm0, and in xmm1 as the routine ecx wants it
; to find its digits. edx is the number of places, or -1 for as many as there are digits for.
global format.real:function
format.real:
        push    ebx
        push    esi
        push    edi
        push    ebp
        mov     ebx, ecx
        mov     edi, edx
        sub     esp, DIGIT_BYTES+16
        movsd   [esp], xmm1
        movsd   [esp+8], xmm0
        call    digits.special
        test    eax, eax
        jnz     .special
        movsd   xmm0, [esp]
        lea     eax, [esp+16]
        mov     edx, edi
        call    ebx
        mov     esi, eax                ; the digits
        mov     ebx, ecx                ; their count
        mov     ebp, edx                ; the index of the first after the point
        test    ebx, ebx
        jnz     .places
        xor     ebp, ebp
.places:
        test    edi, edi
        jns     .range
        mov     edi, ebx
        sub     edi, ebp
        jg      .range
        mov     edi, 1

.range: xor     eax, eax                ; the first index to write, with zeros outside the digits
        test    ebp, ebp
        jg      .length
        lea     eax, [ebp-1]
.length:
        mov     [esp], eax
        mov     ecx, [esp+12]
        shr     ecx, 31                 ; the sign
        mov     [esp+4], ecx
        cmp     edi, 1
        sbb     ecx, -1                 ; the point
        add     edi, ebp                ; the index to stop at
        add     ecx, edi
        sub     ecx, eax
        mov     eax, [esp+DIGIT_BYTES+36]
        call    string.extend
        mov     [esp+8], eax
        mov     byte [edx], '-'
        add     edx, [esp+4]
        mov     ecx, [esp]
.next:  cmp     ecx, ebp
        jne     .digit
        mov     byte [edx], '.'
        inc     edx
.digit: mov     al, '0'
        cmp     ecx, ebx
        jae     .write
        mov     al, [esi+ecx]
.write: mov     [edx], al
        inc     edx
        inc     ecx
        cmp     ecx, edi
        jl      .next
        mov     eax, [esp+8]
.done:  add     esp, DIGIT_BYTES+16
        pop     ebp
        pop     edi
        pop     esi
        pop     ebx
        ret
.special:
        push    eax
        call    lib.strlen
        pop     edx
        mov     ecx, eax
        mov     eax, [esp+DIGIT_BYTES+36]
        call    string.add
        jmp     .done

; pad(s, field, width, flags) appends the string `field`, with blanks or zeros up to the width.
global format.pad:function
format.pad:
        push    ebx
        push    esi
        push    edi
        mov     eax, [esp+20]
        mov     esi, [eax+BYTES]
        mov     edi, [eax+LENGTH]
        mov     ebx, [esp+24]
        sub     ebx, edi
        mov     eax, [esp+16]
        test    byte [esp+28], LEFT
        jnz     .left
        mov     edx, ' '
        test    byte [esp+28], ZEROS
        jz      .right
        cmp     byte [esi+edi-1], '9'   ; inf and nan get blanks all the same
        ja      .right
        cmp     byte [esi], '-'
        jne     .zeros
        mov     edx, esi
        mov     ecx, 1
        call    string.add
        inc     esi
        dec     edi
.zeros: mov     edx, '0'
.right: push    ebx
        push    edx
        push    eax
        call    string.append_byte
        add     esp, 12
        xor     ebx, ebx
.left:  mov     edx, esi
        mov     ecx, edi
        call    string.add
        push    ebx
        push    ' '
        push    eax
        call    string.append_byte
        add     esp, 12
        pop     edi
        pop     esi
        pop     ebx
        ret

; apply(s, format, count, letters, value, letters, value, ...). `letters` is the one or two letters
; that fit a value. A value is a 32-bit float for `f`, and otherwise its text.
global format.apply:function
format.apply:
        push    ebp
        mov     ebp, esp
        push    ebx
        push    esi
        push    edi
        mov     eax, [ebp+12]
        mov     esi, [eax+BYTES]
        mov     edi, [eax+LENGTH]
        add     edi, esi                ; the format's end
        xor     ebx, ebx                ; the values used
.text:  mov     edx, esi
.scan:  call    .next
        jc      .end
        cmp     al, '%'
        jne     .scan
        lea     ecx, [esi-1]
        call    .copy
        mov     edx, esi
        call    .next
        cmp     al, '%'
        je      .scan

        push    0                       ; [ebp-16], the flags
.flag:  mov     ecx, LEFT
        cmp     al, '-'
        je      .set
        mov     ecx, ZEROS
        cmp     al, '0'
        jne     .width
.set:   or      [esp], ecx
        call    .next
        jmp     .flag
.width: call    .number
        push    ecx                     ; [ebp-20]
        mov     ecx, -1
        cmp     al, '.'
        jne     .letter
        call    .next
        call    .number
        cmp     al, 'f'
        jne     .malformed
.letter:
        cmp     al, 'd'
        je      .value
        cmp     al, 'f'
        je      .value
        and     dword [ebp-16], LEFT
        cmp     al, 'c'
        je      .value
        cmp     al, 's'
        jne     .malformed
.value: cmp     ebx, [ebp+16]
        je      .too_few
        inc     ebx
        mov     edx, [ebp+ebx*8+12]
        cmp     al, dl
        je      .fits
        cmp     al, dh
        jne     .wrong_type
.fits:  cmp     al, 'f'
        mov     eax, [ebp+ebx*8+16]
        je      .real
        call    .pad
        add     esp, 8
        jmp     .text
.real:  test    ecx, ecx
        jns     .fixed
        push    eax
        push    string.empty
        call    format.float
        add     esp, 8
        jmp     .field
.fixed: push    ecx
        movd    xmm0, eax
        cvtss2sd xmm0, xmm0
        sub     esp, 8
        movsd   [esp], xmm0
        push    string.empty
        call    format.fixed
        add     esp, 16
.field: push    eax
        call    .pad
        pop     eax
        call    string.drop
        add     esp, 8
        jmp     .text

.end:   mov     ecx, esi
        call    .copy
        cmp     ebx, [ebp+16]
        jne     .too_many
        pop     edi
        pop     esi
        pop     ebx
        pop     ebp
        ret

; The format's next byte, in eax; at its end, 0 and the carry flag.
.next:  xor     eax, eax
        cmp     esi, edi
        cmc
        jc      .return
        lodsb
.return:
        ret

; Reads the digits that start with the one in eax, if any, into ecx.
.number:
        xor     ecx, ecx
.digit: lea     edx, [eax-'0']
        cmp     edx, 9
        ja      .return
        imul    ecx, ecx, 10
        add     ecx, edx
        call    .next
        cmp     ecx, MAX_WIDTH
        jbe     .digit
        xor     eax, eax                ; which no conversion ends with
        ret

; Appends the format from edx up to ecx.
.copy:  sub     ecx, edx
        mov     eax, [ebp+8]
        call    string.add
        mov     [ebp+8], eax
        ret

; Appends the string eax as the field.
.pad:   push    dword [ebp-16]
        push    dword [ebp-20]
        push    eax
        push    dword [ebp+8]
        call    format.pad
        add     esp, 16
        mov     [ebp+8], eax
        ret

.malformed:
        push    .malformed_message
        call    checks.fail_at_site
.too_few:
        push    ebx
        push    .too_few_message
        call    checks.fail_at_site
.too_many:
        inc     ebx
        push    ebx
        push    .too_many_message
        call    checks.fail_at_site
.wrong_type:
        push    eax
        mov     eax, esp
        push    ebx
        push    eax
        push    .wrong_type_message
        call    checks.fail_at_site
section .rodata
.malformed_message:
        db      "the format has a `%%` that does not start %%d, %%f, %%c, %%s or %%%%", 0
.too_few_message:
        db      "the format needs more values than the %d given", 0
.too_many_message:
        db      "the format has no conversion for value %d", 0
.wrong_type_message:
        db      "`%%%s` in the format does not fit the type of value %d", 0
section .text
