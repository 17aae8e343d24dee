; What compiled code cannot do with 64-bit integers in a few instructions of its own.
;
; The routines that it calls follow cdecl, and give their result in edx:eax. Division faults as
; the processor's does: with a divisor of 0, and for the minimum divided by -1.

; The body of a routine(dividend, divisor): divides with %1, and returns %3:%2.
%macro DIVISION 3
        push    ebx
        push    esi
        push    edi
        mov     eax, [esp+16]
        mov     edx, [esp+20]
        mov     ebx, [esp+24]
        mov     ecx, [esp+28]
        call    %1
        mov     eax, %2
        mov     edx, %3
        pop     edi
        pop     esi
        pop     ebx
        ret
%endmacro

; Negates %1:%2.
%macro NEGATE 2
        neg     %2
        adc     %1, 0
        neg     %1
%endmacro

global int64.div:function
int64.div:
        DIVISION int64.divide_signed, eax, edx

global int64.rem:function
int64.rem:
        DIVISION int64.divide_signed, esi, edi

global int64.udiv:function
int64.udiv:
        DIVISION int64.divide_unsigned, eax, edx

global int64.urem:function
int64.urem:
        DIVISION int64.divide_unsigned, esi, edi

; Divides edx:eax by ecx:ebx. The quotient goes to edx:eax, and the remainder to edi:esi.
global int64.divide_signed:function
int64.divide_signed:
        push    edx                     ; The remainder's sign.
        push    edx
        xor     [esp], ecx              ; The quotient's.
        test    edx, edx
        jns     .divisor
        NEGATE  edx, eax
.divisor:
        test    ecx, ecx
        jns     .divide
        NEGATE  ecx, ebx
.divide:
        call    int64.divide_unsigned
        pop     ecx
        test    ecx, ecx
        js      .negative
        test    edx, edx
        jns     .remainder
        xor     ecx, ecx                ; The quotient is 2^63, which does not fit.
        div     ecx
.negative:
        NEGATE  edx, eax
.remainder:
        pop     ecx
        test    ecx, ecx
        jns     .done
        NEGATE  edi, esi
.done:
        ret

; The same, without signs.
global int64.divide_unsigned:function
int64.divide_unsigned:
        test    ecx, ecx
        jnz     .wide
        mov     esi, eax                ; Long division, with two digits of 32 bits.
        mov     eax, edx
        xor     edx, edx
        div     ebx
        xchg    eax, esi
        div     ebx
        xchg    edx, esi
        xor     edi, edi
        ret
.wide:
        ; The quotient has 32 bits. Shifting both numbers right, until the divisor has 32 too,
        ; gives one that is right or one too large.
        mov     esi, eax
        mov     edi, edx
        push    ecx
        push    ebx
.shift:
        shr     edx, 1
        rcr     eax, 1
        shr     ecx, 1
        rcr     ebx, 1
        test    ecx, ecx
        jnz     .shift
        div     ebx
        pop     ebx
        pop     ecx
        sub     eax, 1                  ; One less, unless it is 0, is right or one too small.
        adc     eax, 0
        push    eax
        imul    eax, ecx
        sub     edi, eax
        mov     eax, [esp]
        mul     ebx
        sub     esi, eax
        sbb     edi, edx
        pop     eax
        cmp     esi, ebx
        mov     edx, edi
        sbb     edx, ecx
        jb      .exact
        sub     esi, ebx
        sbb     edi, ecx
        inc     eax
.exact:
        xor     edx, edx
        ret

; int64.from_double(number) truncates, and gives the minimum for a NaN and for what does not fit.
global int64.from_double:function
int64.from_double:
        sub     esp, 12
        fnstcw  [esp+8]
        mov     word [esp], 0x0f7f      ; Round towards zero, whatever the caller's mode is.
        fldcw   [esp]
        fld     qword [esp+16]
        fistp   qword [esp]
        fldcw   [esp+8]
        pop     eax
        pop     edx
        pop     ecx
        ret
