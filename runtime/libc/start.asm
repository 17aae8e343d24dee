; How a C program starts.

extern main

global _start:function weak
_start:
        mov     eax, [esp]
        lea     ecx, [esp+4]
        lea     edx, [ecx+eax*4+4]
        push    edx
        push    ecx
        push    eax
        call    main
        mov     ebx, eax
        mov     eax, 1
        int     0x80

; Runs before a program's own _start.
global libc.before_start:function
libc.before_start:
        jmp     _start
