; Text to integers: strtol, atoi and their relatives.

extern lib.skip_to_digits, sys.errno

%include "libc/frame.inc"
%include "libc/numbers.inc"

%define EINVAL 22
%define ERANGE 34

; The frame of libc.parse_integer.
%define KIND       ebp-16
%define SIGN       ebp-20               ; 1 or -1
%define OVERFLOWED ebp-24
%define STOP       ebp-28

; with_base NAME, KIND defines NAME(text, &end, base), also by the name that it has in C23 mode.
%macro with_base 2
global %1:function weak, __isoc23_%1:function weak
__isoc23_%1:
%1:
        mov     eax, %2
        jmp     libc.parse_integer
%endmacro

; decimal NAME, KIND defines NAME(text).
%macro decimal 2
global %1:function weak
%1:
        push    10
        push    0
        push    dword [esp+12]
        mov     eax, %2
        call    libc.parse_integer
        add     esp, 12
        ret
%endmacro

with_base strtol, SIGNED
with_base strtoul, 0
with_base strtoll, SIGNED|WIDE
with_base strtoull, WIDE
with_base strtoimax, SIGNED|WIDE
with_base strtoumax, WIDE
decimal atoi, SIGNED
decimal atol, SIGNED
decimal atoll, SIGNED|WIDE

; (text, &end, base), with the kind of integer in eax. Returns the value in edx:eax. One that is
; out of range gives the nearest that is not, and sets errno.
global libc.parse_integer:function
libc.parse_integer:
        prologue
        push    eax
        mov     ebx, [ARG3]
        cmp     ebx, 1
        je      .bad_base
        cmp     ebx, 36
        ja      .bad_base
        mov     ecx, [ARG1]
        call    lib.skip_to_digits
        push    edx
        push    0
        push    dword [ARG1]
        mov     esi, ecx
        call    .choose_base
        xor     edi, edi                ; the value is on the stack, under its high half in edi
        push    edi
.digit: movzx   eax, byte [esi]
        call    libc.digit_value
        cmp     ecx, ebx
        jae     .end
        inc     esi
        mov     [STOP], esi
        mov     eax, edi
        mul     ebx
        or      [OVERFLOWED], edx
        mov     edi, eax
        pop     eax
        mul     ebx
        add     eax, ecx
        adc     edi, edx
        push    eax
        sbb     eax, eax
        or      [OVERFLOWED], eax
        jmp     .digit

.end:   mov     ecx, [ARG2]
        jecxz   .limit
        mov     eax, [STOP]
        mov     [ecx], eax
.limit: mov     ecx, [KIND]
        mov     eax, [.largest+ecx*2]
        mov     edx, [.largest+ecx*2+4]
        test    ecx, SIGNED
        jz      .compare
        bt      dword [SIGN], 31        ; there is one more negative number than positive
        adc     eax, 0
        adc     edx, 0
.compare:
        pop     esi
        cmp     dword [OVERFLOWED], 0
        jne     .out_of_range
        cmp     eax, esi
        mov     ebx, edx
        sbb     ebx, edi
        jb      .out_of_range
        mov     eax, esi
        mov     edx, edi
.sign:  cmp     dword [SIGN], 0
        jg      .done
        neg     eax
        adc     edx, 0
        neg     edx
.done:  epilogue
.out_of_range:
        mov     dword [sys.errno], ERANGE
        test    ecx, SIGNED
        jnz     .sign
        jmp     .done
.bad_base:
        mov     dword [sys.errno], EINVAL
        xor     eax, eax
        xor     edx, edx
        jmp     .done

; Moves esi past a 0x that base ebx allows, and settles a base of 0.
.choose_base:
        mov     edx, 10
        cmp     byte [esi], '0'
        jne     .default
        mov     edx, 8
        test    ebx, ~16
        jnz     .default
        mov     al, [esi+1]
        or      al, 0x20
        cmp     al, 'x'
        jne     .default
        inc     esi
        mov     [STOP], esi             ; if no digit follows, the number is the 0
        inc     esi
        mov     edx, 16
.default:
        test    ebx, ebx
        cmovz   ebx, edx
        ret
section .rodata
.largest:                               ; by kind
        dq      0xffffffff, 0x7fffffff, 0xffffffffffffffff, 0x7fffffffffffffff
section .text

; Sets ecx to the value of the digit or letter in eax, or to more than 35 for anything else.
global libc.digit_value:function
libc.digit_value:
        lea     ecx, [eax-'0']
        cmp     ecx, 9
        jbe     .done
        mov     ecx, eax
        or      ecx, 0x20
        sub     ecx, 'a'-10
        cmp     ecx, 10
        jge     .done
        mov     ecx, 99
.done:  ret
