; Text to real numbers: strtod and its relatives. shared/parse.asm does the decimal numbers; this
; adds C's other forms, and errno.

extern lib.skip_to_digits, libc.digit_value, libc.strncasecmp, parse.double, parse.float
extern parse.exponent_value, sys.errno

%include "libc/frame.inc"

%define ERANGE 34
%define ABSURD_EXPONENT 5000

; The frame of libc.parse_real.
%define TEXT     ebp-16
%define IS_FLOAT ebp-20
%define SIGN     ebp-24                 ; 1 or -1
%define SCRATCH  ebp-32

; atof(text)
global atof:function weak
atof:
        mov     eax, [esp+4]
        xor     edx, edx
        jmp     libc.parse_real

; strtod(text, &end). strtold has only the precision and the range of a double.
global strtod:function weak, strtold:function weak, strtof:function weak
strtof:
        mov     edx, 1
        jmp     strtod.parse
strtold:
strtod:
        xor     edx, edx
.parse: mov     eax, [esp+4]
        call    libc.parse_real
        mov     ecx, [esp+8]
        jecxz   .done
        mov     [ecx], eax
.done:  ret

; Reads the text at eax as a double, or as a float if edx is 1. Returns the value in st0, and in
; eax where it stopped. The helpers read at esi, move it on, and leave a double in SCRATCH.
global libc.parse_real:function
libc.parse_real:
        prologue
        push    eax
        push    edx
        mov     ecx, eax
        call    lib.skip_to_digits
        push    edx
        sub     esp, 8
        mov     esi, ecx
        call    strtod.name
        jnc     .sign
        call    strtod.hexadecimal
        jnc     .range
        call    strtod.decimal
        jc      .load
.range: call    strtod.check_range
.sign:  cmp     dword [SIGN], 0
        jg      .load
        or      byte [SCRATCH+7], 0x80
.load:  ffree   st7
        fld     qword [SCRATCH]
        mov     eax, esi
        epilogue

; Each of the next three sets the carry flag if the text does not have its form.
strtod.name:
        mov     dword [SCRATCH], 0
        mov     dword [SCRATCH+4], 0x7ff00000
        mov     eax, .infinity
        mov     edi, 8
        call    .skip
        je      .done
        mov     eax, .infinity
        mov     edi, 3
        call    .skip
        je      .done
        mov     dword [SCRATCH+4], 0x7ff80000
        mov     eax, .nan
        call    .skip
        stc
        jne     .done
        cmp     byte [esi], '('         ; nan(anything_here)
        jne     .found
        mov     edi, esi
.inside:
        inc     edi
        movzx   eax, byte [edi]
        call    libc.digit_value
        cmp     ecx, 36
        jb      .inside
        cmp     al, '_'
        je      .inside
        cmp     al, ')'
        jne     .found
        lea     esi, [edi+1]
.found: clc
.done:  ret
; Moves past the first edi letters of the name at eax, and sets the zero flag, if they are there.
.skip:  push    edi
        push    eax
        push    esi
        call    libc.strncasecmp
        add     esp, 12
        test    eax, eax
        jnz     .done
        lea     esi, [esi+edi]
        ret
section .rodata
.infinity:
        db      "infinity", 0
.nan:   db      "nan", 0
section .text

; Also leaves in ebx something other than 0 if any digit was not 0.
strtod.decimal:
        mov     eax, [TEXT]
        cmp     dword [IS_FLOAT], 0
        jne     .float
        call    parse.double
        jmp     .parsed
.float: call    parse.float
        cvtss2sd xmm0, xmm0
.parsed:
        movsd   [SCRATCH], xmm0
        xchg    eax, esi
        cmp     esi, [TEXT]
        stc
        je      .done
        xor     ebx, ebx
.digit: mov     cl, [eax]
        cmp     cl, '9'
        ja      .found
        cmp     cl, '0'
        seta    cl
        or      bl, cl
        inc     eax
        cmp     eax, esi
        jb      .digit
.found: clc
.done:  ret

; The digits make an integer of up to 60 bits in edx:ebx, which is scaled by 2 to the power of edi.
strtod.hexadecimal:
        cmp     byte [esi], '0'
        jne     .other
        mov     al, [esi+1]
        or      al, 0x20
        cmp     al, 'x'
        jne     .other
        xor     eax, eax
        cmp     byte [esi+2], '.'
        sete    al
        mov     al, [esi+eax+2]
        call    libc.digit_value
        cmp     ecx, 16
        jb      .start
.other: stc
        ret
.start: inc     esi
        xor     ebx, ebx
        xor     edx, edx
        xor     edi, edi
        push    0                       ; 4 after the point
.next:  inc     esi
        movzx   eax, byte [esi]
        call    libc.digit_value
        cmp     ecx, 16
        jae     .point
        sub     edi, [esp]
        test    edx, 0x0f000000
        jnz     .leave_out
        shld    edx, ebx, 4
        shl     ebx, 4
        or      ebx, ecx
        jmp     .next
.leave_out:
        add     edi, 4
        jecxz   .next
        or      ebx, 1                  ; a sticky bit, so that a tie is only ever a true one
        jmp     .next
.point: cmp     al, '.'
        jne     .exponent
        xor     dword [esp], 4
        jnz     .next
.exponent:
        mov     [SCRATCH], ebx
        mov     [SCRATCH+4], edx
        or      al, 0x20
        cmp     al, 'p'
        jne     .scale
        xchg    esi, edi
        call    parse.exponent_value
        xchg    esi, edi
        add     edi, eax
.scale: mov     eax, ABSURD_EXPONENT
        cmp     edi, eax
        cmovg   edi, eax
        neg     eax
        cmp     edi, eax
        cmovl   edi, eax
        mov     [esp], edi
        fild    dword [esp]
        pop     eax
        fild    qword [SCRATCH]
        fscale
        fstp    st1
        fld     st0
        cmp     dword [IS_FLOAT], 0
        je      .store
        fstp    dword [SCRATCH]
        fld     dword [SCRATCH]
.store: fstp    qword [SCRATCH]
        fld     qword [SCRATCH]
        fucomip st1
        fstp    st0
        setne   bl                      ; an exact result is never out of range
        movzx   ebx, bl
        clc
        ret

; Unless ebx is 0, sets errno for infinity and for less than the least normal number.
strtod.check_range:
        test    ebx, ebx
        jz      .done
        mov     eax, [SCRATCH+4]
        and     eax, 0x7ff00000
        cmp     eax, 0x7ff00000
        je      .out_of_range
        imul    ecx, [IS_FLOAT], (1023-127)<<20
        cmp     eax, ecx
        ja      .done
.out_of_range:
        mov     dword [sys.errno], ERANGE
.done:  ret
