; How a program for RTS starts. Unlike diy's, this leaves the x87 rounding to nearest.

extern _main, linux.start_stack

global _start:function weak
_start:
        mov     [linux.start_stack], esp
        mov     eax, [esp]
        lea     ecx, [esp+4]
        lea     edx, [ecx+eax*4+4]
        push    edx                     ; envp
        push    ecx                     ; argv
        push    eax                     ; argc
        call    _main
        mov     ebx, eax
        mov     eax, 1                  ; exit
        int     0x80
