; Trigonometry, by argument reduction and Taylor series, for the reason that maths_exponential.asm
; gives. maths.asm says how the maths.* routines are called.

extern maths.clamp, maths.classify, maths.copysign, maths.fmod, maths.odd_series

%include "libc/maths.inc"

global maths.sin:function, maths.cos:function
maths.cos:
        call    maths.reduce_angle
        inc     eax                     ; a cosine is the sine a quarter turn later
        jmp     maths.sin.reduced
maths.sin:
        call    maths.reduce_angle
; The sine of eax quarter turns plus r, in st0. sin r is r (1 - r^2/(2*3) (1 - r^2/(4*5) (...))),
; and cos r is 1 - r^2/(1*2) (1 - r^2/(3*4) (...)).
.reduced:
        mov     ecx, eax
        and     ecx, 1
        neg     ecx
        add     ecx, 22
        fld     st0
        fmul    st0, st0
        fld1
.term:  lea     edx, [ecx+1]
        imul    edx, ecx
        push    edx
        fmul    st0, st1
        fidiv   dword [esp]
        pop     edx
        fld1
        fsubrp  st1
        sub     ecx, 2
        jg      .term
        fstp    st1
        test    eax, 1
        jnz     .sign
        fmul    st0, st1
.sign:  fstp    st1
        test    eax, 2
        jz      .done
        fchs
.done:  ret

; Splits x into eax quarter turns and a rest of at most pi/4. pi/2 is in three parts, so that the
; products with the first two are exact (Cody and Waite's reduction).
maths.reduce_angle:
        fld     dword [.largest]
        fld     st1
        fabs
        fucomip st1
        fstp    st0
        jb      .reduce
        fldpi                           ; the number of turns must fit in 32 bits
        fadd    st0, st0
        fxch
        call    maths.fmod
.reduce:
        fld     st0
        fmul    qword [.two_over_pi]
        push    eax
        fistp   dword [esp]
        cmp     dword [esp], 0
        je      .done
        fld     qword [.first]
        fimul   dword [esp]
        fsubp   st1
        fld     qword [.second]
        fimul   dword [esp]
        fsubp   st1
        fld     tword [.third]
        fimul   dword [esp]
        fsubp   st1
.done:  pop     eax
        ret
section .rodata
.largest:
        dd      3.0e9
.two_over_pi:
        dq      0.6366197723675814
.first: dq      1.5707963267341256
.second:
        dq      6.077100506303966e-11
.third: dt      2.0222662487959507323996846e-21
section .text

global maths.tan:function
maths.tan:
        fld     st0
        call    maths.sin
        fxch
        call    maths.cos
        fdivp   st1
        ret

; Halves the angle three times, by atan x = 2 atan(x / (1 + sqrt(1 + x^2))).
global maths.atan:function
maths.atan:
        fld     dword [.absurd]
        fxch
        call    maths.clamp
        mov     ecx, 3
.halve: fld     st0
        fmul    st0, st0
        fld1
        faddp   st1
        fsqrt
        fld1
        faddp   st1
        fdivp   st1
        loop    .halve
        fld     st0
        fmul    st0, st0
        fchs
        call    maths.odd_series
        fmul    dword [.eight]
        ret
section .rodata
.absurd:
        dd      1.0e30
.eight: dd      8.0
section .text

; atan2(y, x) has y in st0.
global maths.atan2:function
maths.atan2:
        call    maths.classify
        mov     ecx, eax
        fxch
        call    maths.classify          ; x, y
        push    eax
        and     ecx, eax
        fdivr   st0, st1
        fabs
        test    ecx, IS_ZERO|IS_INFINITE
        jz      .angle
        fstp    st0                     ; 0/0 counts as 0, and infinity/infinity as 1
        fldz
        test    ecx, IS_ZERO
        jnz     .angle
        fstp    st0
        fld1
.angle: call    maths.atan
        pop     eax
        test    eax, IS_NEGATIVE
        jz      maths.copysign
        fldpi
        fsubrp  st1
        jmp     maths.copysign

; atan(x / sqrt((1 - x) (1 + x)))
global maths.asin:function
maths.asin:
        fld1
        fsub    st0, st1
        fld1
        fadd    st0, st2
        fmulp   st1
        fsqrt
        fdivp   st1
        jmp     maths.atan

; 2 atan(sqrt((1 - x) / (1 + x)))
global maths.acos:function
maths.acos:
        fld1
        fsub    st0, st1
        fxch
        fld1
        faddp   st1
        fdivp   st1
        fsqrt
        call    maths.atan
        fadd    st0, st0
        ret
