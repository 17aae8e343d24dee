; The entry points of <math.h>. Each function is computed once, in the x87's 64-bit precision, by
; a maths.* routine that takes x in st0 and any y in st1, and leaves only its result. The entry
; points for float, double and long double load the arguments, round the result and set errno.

extern maths.acos, maths.asin, maths.atan, maths.atan2, maths.cos, maths.sin, maths.tan
extern maths.cbrt, maths.cosh, maths.exp, maths.exp2, maths.expm1, maths.log, maths.log10
extern maths.log1p, maths.log2, maths.pow, maths.sinh, maths.tanh
extern maths.ceil, maths.copysign, maths.fabs, maths.floor, maths.fmax, maths.fmin, maths.fmod
extern maths.hypot, maths.rint, maths.round, maths.sqrt, maths.trunc, sys.errno

%include "libc/frame.inc"
%include "libc/maths.inc"

%define EDOM 33
%define ERANGE 34
%define EXCEPTION_MASKS 0x3f

; The frame of maths.apply.
%define CALLER_CONTROL ebp-16
%define CLASSES        ebp-20           ; of all the arguments together
%define RESULT         ebp-32

; function NAME, ROUTINE, ARGUMENT COUNT defines NAME, NAMEf and NAMEl.
%macro function 3
global %1f:function weak, $%1:function weak, %1l:function weak
%1f:    mov     edx, FLOAT
        jmp     %%apply
%1l:    mov     edx, LONG_DOUBLE
        jmp     %%apply
$%1:    mov     edx, DOUBLE
%%apply:
        mov     eax, %2
        mov     ecx, %3
        jmp     maths.apply
%endmacro

; to_integer NAME, ROUTINE defines lNAME and llNAME, and their forms for float.
%macro to_integer 2
global l%1f:function weak, ll%1f:function weak, l%1:function weak, ll%1:function weak
ll%1f:
l%1f:   fld     dword [esp+4]
        jmp     %%round
ll%1:
l%1:    fld     qword [esp+4]
%%round:
        call    %2
        sub     esp, 8
        fistp   qword [esp]
        pop     eax
        pop     edx
        ret
%endmacro

function acos, maths.acos, 1
function asin, maths.asin, 1
function atan, maths.atan, 1
function atan2, maths.atan2, 2
function cbrt, maths.cbrt, 1
function ceil, maths.ceil, 1
function copysign, maths.copysign, 2
function cos, maths.cos, 1
function cosh, maths.cosh, 1
function exp, maths.exp, 1
function exp2, maths.exp2, 1
function expm1, maths.expm1, 1
function fabs, maths.fabs, 1
function floor, maths.floor, 1
function fmax, maths.fmax, 2
function fmin, maths.fmin, 2
function fmod, maths.fmod, 2
function hypot, maths.hypot, 2
function log, maths.log, 1
function log10, maths.log10, 1
function log1p, maths.log1p, 1
function log2, maths.log2, 1
function nearbyint, maths.rint, 1
function pow, maths.pow, 2
function rint, maths.rint, 1
function round, maths.round, 1
function sin, maths.sin, 1
function sinh, maths.sinh, 1
function sqrt, maths.sqrt, 1
function tan, maths.tan, 1
function tanh, maths.tanh, 1
function trunc, maths.trunc, 1
to_integer rint, maths.rint
to_integer round, maths.round

; Applies the routine at eax to the ecx arguments, of edx bytes each, that are on the stack. The
; routine finds that size in ebx.
global maths.apply:function
maths.apply:
        prologue
        push    0
        push    0
        push    NEAREST
        fnstcw  [CALLER_CONTROL]
        fldcw   [esp]
        lea     esp, [RESULT]
        mov     edi, eax
        mov     ebx, edx
.argument:
        lea     esi, [ecx-1]
        imul    esi, ebx
        lea     esi, [ARG1+esi]
        call    .load
        or      [CLASSES], eax
        loop    .argument
        call    edi

        lea     esi, [RESULT]
        cmp     ebx, DOUBLE
        ja      .long
        je      .double
        fstp    dword [esi]
        jmp     .rounded
.double:
        fstp    qword [esi]
        jmp     .rounded
.long:  fstp    tword [esi]
.rounded:
        call    .load
        test    dword [CLASSES], IS_NAN
        jnz     .done
        mov     ecx, EDOM
        test    eax, IS_NAN
        jnz     .error
        mov     ecx, ERANGE
        test    eax, IS_INFINITE
        jz      .done
        test    dword [CLASSES], IS_INFINITE
        jnz     .done
.error: mov     [sys.errno], ecx
.done:  mov     eax, [CALLER_CONTROL]
        not     eax
        test    eax, EXCEPTION_MASKS
        jz      .restore
        fnclex                          ; or the caller would get SIGFPE for what happened here
.restore:
        fldcw   [CALLER_CONTROL]
        epilogue
; Loads the value at esi, and returns its class.
.load:  cmp     ebx, DOUBLE
        ja      .load_long
        je      .load_double
        fld     dword [esi]
        jmp     maths.classify
.load_double:
        fld     qword [esi]
        jmp     maths.classify
.load_long:
        fld     tword [esi]
        jmp     maths.classify

; Returns the class of st0, as the bits of maths.inc. Changes only eax. It reads the number's own
; bits, since reading the status word after fxam is slow in the emulator.
global maths.classify:function
maths.classify:
        push    ecx
        push    edx
        sub     esp, 12
        fld     st0
        fstp    tword [esp]
        pop     edx                     ; the significand, whose highest bit is the whole part
        pop     ecx
        movzx   eax, word [esp]         ; the sign and the exponent
        or      eax, 0x8000
        cmp     eax, 0xffff
        je      .not_finite
        xor     eax, eax
        or      ecx, edx
        jnz     .sign
        mov     eax, IS_ZERO
        jmp     .sign
.not_finite:
        add     ecx, ecx
        or      ecx, edx
        mov     eax, IS_NAN
        jnz     .sign
        mov     eax, IS_INFINITE
.sign:  test    byte [esp+1], 0x80
        jz      .done
        or      eax, IS_NEGATIVE
.done:  pop     edx
        pop     edx
        pop     ecx
        ret

; sincos(x, &sine, &cosine), which gcc makes of a sin and a cos of the same value.
global sincos:function weak, sincosf:function weak
sincos:
        fld     qword [esp+4]
        call    .both
        mov     eax, [esp+16]
        fstp    qword [eax]
        mov     eax, [esp+12]
        fstp    qword [eax]
        ret
.both:  fld     st0
        call    maths.sin
        fxch
        jmp     maths.cos
sincosf:
        fld     dword [esp+4]
        call    sincos.both
        mov     eax, [esp+12]
        fstp    dword [eax]
        mov     eax, [esp+8]
        fstp    dword [eax]
        ret
