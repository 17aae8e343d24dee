; The shortest decimal that reads back as a given floating-point value. shortest.double and
; shortest.float take their arguments and return a decimal as the routines of digits.asm do.

extern digits.expand, digits.places_needed, digits.unpack
extern digits.round, digits.round_down, digits.round_up

%define BUFFER_BYTES 800

; The frame of shortest.find.
%define LOW     ebp-12                  ; each a decimal: point, count, address of the digits
%define VALUE   ebp-24
%define HIGH    ebp-36
%define BINARY  ebp-48                  ; four times the significand, and the exponent to match
%define ODD     ebp-52

; The fewest digits that read back as the same double; of several such, the nearest.
global shortest.double:function
shortest.double:
        push    eax
        call    digits.unpack
        push    -1074
        call    shortest.find
        add     esp, 8
        ret

; The same for a 32-bit float.
global shortest.float:function
shortest.float:
        push    eax
        movd    eax, xmm0
        mov     ecx, eax
        shr     ecx, 23
        and     ecx, 0xff
        jz      .subnormal
        dec     ecx
.subnormal:
        mov     edx, ecx
        shl     edx, 23
        and     eax, 0x7fffffff
        sub     eax, edx                ; what is left of the exponent is the hidden bit
        sub     ecx, 149
        xor     edx, edx
        push    -149
        call    shortest.find
        add     esp, 8
        ret

; shortest.find(least exponent of the format, buffer), of the binary value.
;
; Everything between the midpoints to the neighbouring values reads back as this one, and so do
; the midpoints themselves if its significand is even. So expand all three, and take more and more
; digits until cutting off or rounding up gives something between the two.
global shortest.find:function
shortest.find:
        push    ebp
        mov     ebp, esp
        sub     esp, 52+2*BUFFER_BYTES
        push    ebx
        push    esi
        push    edi
        mov     edi, [ebp+12]
        mov     esi, eax
        or      esi, edx
        jz      .zero
        mov     [ODD], eax
        and     dword [ODD], 1
        shld    edx, eax, 2
        shl     eax, 2
        sub     ecx, 2
        mov     [BINARY], eax
        mov     [BINARY+4], edx
        mov     [BINARY+8], ecx
        mov     ebx, 18                 ; 17 digits tell any two doubles apart
        call    digits.places_needed

        lea     esi, [VALUE]
        xor     eax, eax
        call    .expand
        lea     esi, [HIGH]
        lea     edi, [esp+12]
        mov     eax, 2
        call    .expand
        lea     esi, [LOW]
        add     edi, BUFFER_BYTES
        call    .gap_below
        call    .expand

        xor     esi, esi                ; value minus low, over the digits taken so far
        xor     edi, edi                ; high minus value
        mov     ebx, [HIGH]             ; the place of the last digit taken
.take:  dec     ebx
        imul    esi, esi, 10
        imul    edi, edi, 10
        lea     ecx, [VALUE]
        call    .digit
        add     esi, eax
        sub     edi, eax
        lea     ecx, [LOW]
        call    .digit
        sub     esi, eax
        or      edx, [ODD]
        cmp     edx, 1
        adc     esi, 0                  ; equal to an allowed midpoint is as good as above it
        lea     ecx, [HIGH]
        call    .digit
        add     edi, eax
        cmp     edi, 1
        jg      .can_round_up
        jl      .cannot_round_up
        cmp     edx, [ODD]              ; rounding up gives high, unless that has more digits
        jae     .can_round_up
.cannot_round_up:
        test    esi, esi
        jz      .take
        call    .load_value
        call    digits.round_down
        jmp     .done
.can_round_up:
        call    .load_value
        test    esi, esi
        jnz     .either
        call    digits.round_up
        jmp     .done
.either:
        call    digits.round
        jmp     .done
.zero:  mov     eax, edi
        xor     ecx, ecx
.done:  pop     edi
        pop     esi
        pop     ebx
        leave
        ret

; Expands the binary value plus eax into the decimal at esi.
.expand:
        cdq
        add     eax, [BINARY]
        adc     edx, [BINARY+4]
        mov     ecx, [BINARY+8]
        call    digits.expand
        mov     [esi], edx
        mov     [esi+4], ecx
        mov     [esi+8], eax
        ret

; The way down to the lower midpoint, in eax: half as far where the exponent steps down.
.gap_below:
        mov     eax, [BINARY]
        mov     edx, [BINARY+4]
        sub     eax, 1
        sbb     edx, 0
        and     eax, [BINARY]
        and     edx, [BINARY+4]
        or      edx, eax                ; zero for a power of two
        mov     eax, -2
        jnz     .gap_known
        mov     edx, [BINARY+8]
        sub     edx, eax
        cmp     edx, [ebp+8]
        je      .gap_known
        inc     eax
.gap_known:
        ret

; The digit at place ebx of the decimal at ecx, in eax; and in edx, 1 if others follow it.
.digit: mov     eax, [ecx]
        sub     eax, ebx                ; how many digits reach to this place
        xor     edx, edx
        cmp     eax, [ecx+4]
        setl    dl
        dec     eax
        cmp     eax, [ecx+4]
        jae     .outside
        add     eax, [ecx+8]
        movzx   eax, byte [eax]
        sub     eax, '0'
        ret
.outside:
        xor     eax, eax
        ret

; The value's decimal, with ebx turned from a place into a number of digits.
.load_value:
        mov     edx, [VALUE]
        mov     ecx, [VALUE+4]
        mov     eax, [VALUE+8]
        neg     ebx
        add     ebx, edx
        ret
