; Exponentials, logarithms and powers, by argument reduction and Taylor series. The x87's own
; f2xm1 and fyl2x are not used: the emulator's are slow, and can differ from a processor's in the
; last bit. maths.asm says how the maths.* routines are called.

extern maths.classify, maths.copysign, maths.scale

%include "libc/maths.inc"

; e to the x, less 1, for |x| up to 1/2: x (1 + x/2 (1 + x/3 (1 + ...))).
global maths.exp_series:function
maths.exp_series:
        push    18
        fld1
.term:  fmul    st0, st1
        fidiv   dword [esp]
        fld1
        faddp   st1
        dec     dword [esp]
        cmp     dword [esp], 1
        jne     .term
        fmulp   st1
        pop     eax
        ret

; x (1 + z/3 + z^2/5 + ...), with z in st0 and x in st1, for |x| up to 1/5. This is atanh(x) for
; z = x^2, and atan(x) for z = -x^2.
global maths.odd_series:function
maths.odd_series:
        push    29
        fldz
.term:  fmul    st0, st1
        fld1
        fidiv   dword [esp]
        faddp   st1
        sub     dword [esp], 2
        jns     .term
        fstp    st1
        fmulp   st1
        pop     eax
        ret

; Limits x to the range from -st1 to st1, and pops that limit. A NaN stays.
global maths.clamp:function
maths.clamp:
        fucomi  st1
        jp      .done
        fcmovnb st0, st1
        fxch
        fchs
        fxch
        fucomi  st1
        fcmovb  st0, st1
.done:  fstp    st1
        ret

; x = k ln 2 + r, and the result is 2^k e^r. ln 2 is in two parts, so that k times the first is
; exact (Cody and Waite's reduction).
global maths.exp:function, maths.exp_scaled:function
maths.exp:
        fld     dword [.absurd]
        fxch
        call    maths.clamp
        fldl2e
        fmul    st0, st1
        frndint
        push    eax
        fist    dword [esp]
        fld     st0
        fmul    qword [.ln2_high]
        fsubp   st2
        fld     tword [.ln2_low]
        fmulp   st1
        fsubp   st1
        pop     eax
section .rodata
.absurd:
        dd      12000.0
.ln2_high:
        dq      0.6931471803691238
.ln2_low:
        dt      1.9082149292705878161442657e-10
section .text
; e^x times 2 to the power of eax, for a small x.
maths.exp_scaled:
        push    eax
        call    maths.exp_series
        fld1
        faddp   st1
        pop     eax
        jmp     maths.scale

; maths.exp2_of_sum is 2^(x+y), without the rounding error of that sum.
global maths.exp2:function, maths.exp2_of_sum:function
maths.exp2:
        fldz
        fxch
maths.exp2_of_sum:
        fld     st0
        fadd    st0, st2
        frndint
        push    eax
        fist    dword [esp]
        pop     eax
        lea     ecx, [eax+0x8000]
        cmp     ecx, 0x10000
        jae     .out_of_range
        fsubp   st1
        faddp   st1
        fldln2
        fmulp   st1
        jmp     maths.exp_scaled
.out_of_range:
        fstp    st1
        fstp    st1
        jmp     maths.exp

global maths.expm1:function
maths.expm1:
        fld1
        fld     st1
        fadd    st0, st0
        fabs
        fucomip st1
        fstp    st0
        jb      maths.exp_series
        call    maths.exp
        fld1
        fsubp   st1
        ret

; ---- Logarithms ----

; Splits x into 2^e m, with m near 1. Returns ln m in st0 and e in st1. If x is not positive and
; finite, st0 is its whole logarithm.
global maths.log_parts:function, maths.log_series:function
maths.log_parts:
        call    maths.classify
        test    eax, eax
        jnz     .special
        fxtract
        fld     dword [.root_of_two]
        fucomip st1
        ja      .near_one
        fmul    dword [.half]
        fld1
        faddp   st2
.near_one:
        fld1
        fsubp   st1
        jmp     maths.log_series
.special:
        test    eax, IS_ZERO
        jz      .root
        fstp    st0
        fld     dword [.minus_infinity]
        jmp     .no_exponent
.root:  fsqrt                           ; NaN for a negative x; infinity and NaN stay
.no_exponent:
        fldz
        fxch
        ret
section .rodata
.root_of_two:
        dd      1.4142135
.half:  dd      0.5
.minus_infinity:
        dd      0xff800000
section .text
; ln(1+x) for a small x, as 2 atanh(x / (2+x)).
maths.log_series:
        fld1
        fadd    st0, st0
        fadd    st0, st1
        fdivp   st1
        fld     st0
        fmul    st0, st0
        call    maths.odd_series
        fadd    st0, st0
        ret

global maths.log:function
maths.log:
        call    maths.log_parts
        fldln2
        fmulp   st2
        faddp   st1
        ret

global maths.log2:function
maths.log2:
        call    maths.log_parts
        fldl2e
        fmulp   st1
        faddp   st1
        ret

global maths.log10:function
maths.log10:
        call    maths.log2
        fldlg2
        fmulp   st1
        ret

global maths.log1p:function
maths.log1p:
        fld     dword [.small]
        fld     st1
        fabs
        fucomip st1
        fstp    st0
        jb      maths.log_series
        fld1
        faddp   st1
        jmp     maths.log
section .rodata
.small: dd      0.25
section .text

; ---- Powers ----

; With x = 2^e m, |x|^y is 2^(y e + y log2 m), in which y e is exact.
global maths.pow:function
maths.pow:
        fld1
        fucomip st1
        jp      .look_at_y
        je      .one
.look_at_y:
        call    maths.classify
        mov     edx, eax
        fxch                            ; y, x
        call    maths.classify
        test    eax, IS_ZERO
        jnz     .one
        or      eax, edx
        test    eax, IS_NAN
        jnz     .undefined
        test    edx, IS_NEGATIVE
        jz      .magnitude
        call    .is_whole
        jne     .fractional
        fld     st0
        fmul    dword [.half]
        call    .is_whole
        fstp    st0
        je      .magnitude
        call    .magnitude              ; an odd power of a negative number
        fchs
        ret
.fractional:
        test    edx, IS_SPECIAL
        jnz     .magnitude
        fstp    st0
        fsqrt                           ; NaN
        ret
.undefined:
        faddp   st1
        ret
.one:   fstp    st0
        fstp    st0
        fld1
        ret
.magnitude:
        fxch
        fabs
        fld1
        fucomip st1
        je      .one
        fld     dword [.absurd]         ; an infinite y times an e of 0 would be NaN
        fxch    st1
        fxch    st2                     ; y, the limit, |x|
        call    maths.clamp
        fxch
        call    maths.log_parts         ; ln m, e, y
        fldl2e
        fmulp   st1
        fmul    st0, st2
        fxch    st2
        fmulp   st1
        jmp     maths.exp2_of_sum
; Sets the zero flag if st0 is a whole number.
.is_whole:
        fld     st0
        frndint
        fucomip st1
        ret
section .rodata
.half:  dd      0.5
.absurd:
        dd      1.0e30
section .text

global maths.cbrt:function
maths.cbrt:
        fld     st0
        fabs
        call    maths.log2
        push    3
        fidiv   dword [esp]
        pop     eax
        call    maths.exp2
        jmp     maths.copysign

; ---- Hyperbolic functions ----

global maths.cosh:function
maths.cosh:
        call    maths.exp
        fld1
        fdiv    st0, st1
        faddp   st1
        mov     eax, -1
        jmp     maths.scale

; With t = e^|x| - 1, this is (t + t / (t + 1)) / 2, which loses nothing near 0.
global maths.sinh:function
maths.sinh:
        fld     st0
        fabs
        call    maths.expm1
        fld     st0
        call    maths.x_over_x_plus_1
        faddp   st1
        mov     eax, -1
        call    maths.scale
        jmp     maths.copysign

; With t = (e^|2x| - 1) / 2, this is t / (t + 1).
global maths.tanh:function
maths.tanh:
        fld     st0
        fabs
        fadd    st0, st0
        call    maths.expm1
        mov     eax, -1
        call    maths.scale
        call    maths.x_over_x_plus_1
        jmp     maths.copysign

; x / (x + 1), in a form that also holds for infinity.
global maths.x_over_x_plus_1:function
maths.x_over_x_plus_1:
        fld1
        fdivrp  st1
        fld1
        faddp   st1
        fld1
        fdivrp  st1
        ret
