; A stack frame that saves cdecl's callee-saved registers. Locals start at ebp-16 and go down.
%define ARG1 ebp+8
%define ARG2 ebp+12
%define ARG3 ebp+16
%define ARG4 ebp+20

%macro prologue 0
        push    ebp
        mov     ebp, esp
        push    ebx
        push    esi
        push    edi
%endmacro

%macro epilogue 0
        lea     esp, [ebp-12]
        pop     edi
        pop     esi
        pop     ebx
        pop     ebp
        ret
%endmacro
