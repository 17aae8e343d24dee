; Integer arithmetic: <stdlib.h>'s, and the helpers of libgcc that gcc and clang call on i386.

extern int64.divide_signed, int64.divide_unsigned

%include "libc/frame.inc"

; with_remainder NAME, DIVISION defines NAME(dividend, divisor, &remainder) for 64-bit integers.
%macro with_remainder 2
global %1:function weak
%1:
        prologue
        mov     eax, [ARG1]
        mov     edx, [ARG2]
        mov     ebx, [ARG3]
        mov     ecx, [ARG4]
        call    %2
        mov     ecx, [ARG4+4]
        jecxz   .done
        mov     [ecx], esi
        mov     [ecx+4], edi
.done:  epilogue
%endmacro

with_remainder __divmoddi4, int64.divide_signed
with_remainder __udivmoddi4, int64.divide_unsigned

; abs(n)
global $abs:function weak, labs:function weak
labs:
$abs:
        mov     eax, [esp+4]
        cdq
        xor     eax, edx
        sub     eax, edx
        ret

; llabs(n)
global llabs:function weak, imaxabs:function weak
imaxabs:
llabs:
        mov     eax, [esp+4]
        mov     edx, [esp+8]
        test    edx, edx
        jns     .done
        neg     eax
        adc     edx, 0
        neg     edx
.done:  ret

; div(a, b). A structure is returned through a hidden first argument, which the callee pops.
global $div:function weak, ldiv:function weak
ldiv:
$div:
        mov     ecx, [esp+4]
        mov     eax, [esp+8]
        cdq
        idiv    dword [esp+12]
        mov     [ecx], eax
        mov     [ecx+4], edx
        mov     eax, ecx
        ret     4

; lldiv(a, b)
global lldiv:function weak
lldiv:
        push    ebx
        push    esi
        push    edi
        mov     eax, [esp+20]
        mov     edx, [esp+24]
        mov     ebx, [esp+28]
        mov     ecx, [esp+32]
        call    int64.divide_signed
        mov     ecx, [esp+16]
        mov     [ecx], eax
        mov     [ecx+4], edx
        mov     [ecx+8], esi
        mov     [ecx+12], edi
        mov     eax, ecx
        pop     edi
        pop     esi
        pop     ebx
        ret     4

; The number of bits that are set, in 64 bits and in 32.
global __popcountdi2:function weak, __popcountsi2:function weak
__popcountdi2:
        mov     ecx, [esp+8]
        xor     eax, eax
        call    __popcountsi2.count
        jmp     __popcountsi2.low
__popcountsi2:
        xor     eax, eax
.low:   mov     ecx, [esp+4]
.count: jecxz   .done
        inc     eax
        lea     edx, [ecx-1]
        and     ecx, edx
        jmp     .count
.done:  ret

; The number of zeros below the lowest set bit of 64.
global __ctzdi2:function weak, libc.trailing_zeros:function
libc.trailing_zeros:
__ctzdi2:
        bsf     eax, [esp+4]
        jnz     .done
        bsf     eax, [esp+8]
        add     eax, 32
.done:  ret

; The place of the lowest set bit of 64, counting from 1, or 0 if there is none.
global __ffsdi2:function weak, ffsll:function weak
ffsll:
__ffsdi2:
        mov     eax, [esp+4]
        or      eax, [esp+8]
        jz      .done
        push    dword [esp+8]
        push    dword [esp+8]
        call    libc.trailing_zeros
        add     esp, 8
        inc     eax
.done:  ret
