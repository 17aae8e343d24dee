; The functions of <math.h> that need no approximation: rounding, signs, remainders, square roots,
; and taking a number apart. maths.asm says how the maths.* routines are called.

extern maths.classify

%include "libc/maths.inc"

%define ABSURD_EXPONENT 20000

global maths.floor:function, maths.ceil:function, maths.trunc:function, maths.rint:function
maths.floor:
        push    DOWNWARDS
        jmp     maths.rint.by_mode
maths.ceil:
        push    UPWARDS
        jmp     maths.rint.by_mode
maths.trunc:
        push    TOWARDS_ZERO
        jmp     maths.rint.by_mode
maths.rint:
        push    NEAREST
.by_mode:
        fnstcw  [esp+2]
        fldcw   [esp]
        frndint
        fldcw   [esp+2]
        add     esp, 4
        ret

; Halves round away from zero: the result is trunc(x), plus trunc of twice the fraction.
global maths.round:function
maths.round:
        call    maths.classify
        test    eax, IS_SPECIAL
        jnz     .done
        fld     st0
        fld     st0
        call    maths.trunc
        fsub    st1, st0
        fxch
        fadd    st0, st0
        call    maths.trunc
        faddp   st1
        jmp     maths.copysign
.done:  ret

global maths.fabs:function
maths.fabs:
        fabs
        ret

; x with the sign of y.
global maths.copysign:function
maths.copysign:
        fabs
        fxch
        call    maths.classify
        fstp    st0
        test    eax, IS_NEGATIVE
        jz      .done
        fchs
.done:  ret

; Both ignore an argument that is NaN.
global maths.fmax:function, maths.fmin:function
maths.fmax:
        fucomi  st1
        jp      maths.fmin.unordered
        fcmovb  st0, st1
        fstp    st1
        ret
maths.fmin:
        fucomi  st1
        jp      .unordered
        fcmovnbe st0, st1
        fstp    st1
        ret
.unordered:
        fucomi  st0
        fcmovu  st0, st1
        fstp    st1
        ret

; Binary long division, in which each subtraction is exact.
global maths.fmod:function
maths.fmod:
        call    maths.classify
        mov     edx, eax
        fxch
        fabs
        call    maths.classify          ; |y|, x
        test    eax, IS_NAN|IS_ZERO
        jnz     .undefined
        test    edx, IS_NAN|IS_INFINITE
        jnz     .undefined
        test    eax, IS_INFINITE
        jnz     .keep_x
        fld     st1
        fabs
        fld     st1                     ; a multiple of |y|, the remainder, |y|, x
.double:
        fucomi  st1
        jae     .subtract
        fadd    st0, st0
        jmp     .double
.subtract:
        fucomi  st1
        ja      .halve
        fsub    st1, st0
.halve: fucomi  st2
        jbe     .done
        fmul    dword [.half]
        jmp     .subtract
.done:  fstp    st0
        fstp    st1
        jmp     maths.copysign
.undefined:
        fmulp   st1
        fdiv    st0, st0
        ret
.keep_x:
        fstp    st0
        ret
section .rodata
.half:  dd      0.5
section .text

global maths.sqrt:function
maths.sqrt:
        cmp     ebx, DOUBLE
        jne     .root
        push    0x027f                  ; 53 bits at once: rounding twice could be wrong
        fldcw   [esp]
        pop     eax
.root:  fsqrt
        ret

global maths.hypot:function
maths.hypot:
        fabs
        call    maths.classify
        test    eax, IS_INFINITE
        jnz     .infinite
        fxch
        fabs
        call    maths.classify
        test    eax, IS_INFINITE
        jnz     .infinite
        fmul    st0, st0
        fxch
        fmul    st0, st0
        faddp   st1
        fsqrt
        ret
.infinite:
        fstp    st1
        ret

; st0 times 2 to the power of eax.
global maths.scale:function
maths.scale:
        mov     ecx, ABSURD_EXPONENT
        cmp     eax, ecx
        cmovg   eax, ecx
        neg     ecx
        cmp     eax, ecx
        cmovl   eax, ecx
        push    eax
        fild    dword [esp]
        pop     eax
        fxch
        fscale
        fstp    st1
        ret

; ldexp(x, exponent)
global ldexp:function weak, scalbn:function weak, ldexpf:function weak, scalbnf:function weak
scalbn:
ldexp:
        fld     qword [esp+4]
        mov     eax, [esp+12]
        call    maths.scale
        fstp    qword [esp+4]
        fld     qword [esp+4]
        ret
scalbnf:
ldexpf:
        fld     dword [esp+4]
        mov     eax, [esp+8]
        call    maths.scale
        fstp    dword [esp+4]
        fld     dword [esp+4]
        ret

; frexp(x, &exponent) returns a fraction from a half up to 1.
global frexp:function weak, frexpf:function weak
frexpf:
        fld     dword [esp+4]
        mov     edx, [esp+8]
        jmp     frexp.split
frexp:
        fld     qword [esp+4]
        mov     edx, [esp+12]
.split: mov     dword [edx], 0
        call    maths.classify
        test    eax, IS_SPECIAL
        jnz     .done
        fxtract
        fxch
        fistp   dword [edx]
        inc     dword [edx]
        mov     eax, -1
        jmp     maths.scale
.done:  ret

; modf(x, &whole) returns the fraction.
global modf:function weak, modff:function weak
modff:
        fld     dword [esp+4]
        call    modf.split
        mov     eax, [esp+8]
        fstp    dword [eax]
        ret
modf:
        fld     qword [esp+4]
        call    .split
        mov     eax, [esp+12]
        fstp    qword [eax]
        ret
.split: fld     st0
        fld1
        call    .fraction
        fxch
        jmp     maths.trunc
.fraction:
        fxch
        call    maths.classify
        test    eax, IS_INFINITE
        jz      maths.fmod
        fdivp   st1                     ; a zero with the sign of x
        ret

; isnan(x)
global isnan:function weak, __isnan:function weak
__isnan:
isnan:
        fld     qword [esp+4]
        call    maths.classify
        fstp    st0
        and     eax, IS_NAN
        ret

; isinf(x) returns the sign of an infinite x, and otherwise 0.
global isinf:function weak, __isinf:function weak
__isinf:
isinf:
        fld     qword [esp+4]
        call    maths.classify
        fstp    st0
        and     eax, IS_INFINITE
        jz      .done
        mov     eax, [esp+8]
        sar     eax, 31
        or      eax, 1
.done:  ret
