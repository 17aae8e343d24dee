; The operators of neo-gorm and LisC that are not a few instructions.

extern dbl.return, digits.special, format.fixed, parse.float
extern string.append_byte, string.drop, string.empty

%define BYTES 8                         ; in a string
%define FLOAT_PLACES 149                ; no 32-bit float has more

; remainder(x, y) is C's fmod. It is long division in binary, and every step is exact.
global arithmetic.remainder:function
arithmetic.remainder:
        mov     ecx, [esp+8]
        and     ecx, 0x80000000         ; the result has the sign of x
        xor     [esp+8], ecx
        and     dword [esp+16], 0x7fffffff
        movsd   xmm0, [esp+4]
        movsd   xmm1, [esp+12]
        movsd   xmm2, xmm0
        subsd   xmm2, xmm0              ; 0, unless x is infinite or not a number
        ucomisd xmm1, xmm2
        jbe     .undefined
        movsd   xmm3, xmm1
.double:
        movsd   xmm2, xmm3              ; the greatest y times a power of two that x holds
        addsd   xmm3, xmm3
        ucomisd xmm0, xmm3
        jae     .double
.subtract:
        ucomisd xmm0, xmm2
        jb      .halve
        subsd   xmm0, xmm2
.halve: ucomisd xmm2, xmm1
        mulsd   xmm2, [.half]
        ja      .subtract
        movsd   [esp+4], xmm0
        or      [esp+8], ecx
        movsd   xmm0, [esp+4]
        jmp     dbl.return
.undefined:
        movsd   xmm0, [.nan]
        jmp     dbl.return
section .rodata
.half:  dq      0.5
.nan:   dd      0, 0x7ff80000
section .text

; leading_digits(n, count) keeps the sign of n and that many of its first digits.
global arithmetic.leading_digits:function
arithmetic.leading_digits:
        xor     eax, eax
        mov     ecx, [esp+8]
        test    ecx, ecx
        jle     .done
        mov     eax, [esp+4]
        cmp     ecx, 10
        jge     .done
        push    ebx
        mov     ebx, 1
.power: imul    ebx, ebx, 10            ; the least number with one digit too many
        dec     ecx
        jnz     .power
        mov     ecx, 10
        jmp     .test
.drop:  cdq
        idiv    ecx
.test:  cmp     eax, ebx
        jge     .drop
        mov     edx, eax
        add     edx, ebx
        jle     .drop
        pop     ebx
.done:  ret

; round(f, places) is the float nearest to the decimal that `%.Nf` would print.
global arithmetic.round:function
arithmetic.round:
        cvtss2sd xmm0, [esp+4]
        call    digits.special
        cvtss2sd xmm0, [esp+4]
        test    eax, eax
        jnz     dbl.return
        mov     ecx, [esp+8]
        cmp     ecx, FLOAT_PLACES
        jge     dbl.return
        test    ecx, ecx
        jns     .format
        xor     ecx, ecx
.format:
        push    ecx
        sub     esp, 8
        movsd   [esp], xmm0
        push    string.empty
        call    format.fixed
        push    1
        push    0
        push    eax
        call    string.append_byte
        add     esp, 28
        push    eax
        mov     eax, [eax+BYTES]
        call    parse.float
        pop     eax
        call    string.drop
        cvtss2sd xmm0, xmm0
        jmp     dbl.return
