%define SIGSUSPEND 72
%define VFORK 190

; trap NUMBER, ARGUMENT_COUNT: makes the call, with the arguments from the stack.
%macro trap 2
%if %1 == VFORK
        pop     ecx                     ; the child's calls overwrite the stack that both share
%elif %2 >= 1
        push    ebx
        mov     ebx, [esp+8]
%endif
%if %2 >= 2
        mov     ecx, [esp+12]
%endif
%if %2 >= 3
        mov     edx, [esp+16]
%endif
%if %2 >= 4
        push    esi
        push    edi
        mov     esi, [esp+28]
%endif
%if %2 == 4
        mov     edi, esi                ; pread and pwrite take a 64-bit offset
        sar     edi, 31
%endif
%if %2 == 5
        mov     edi, [esp+32]
%endif
%if %1 == SIGSUSPEND
        mov     edx, ebx                ; Linux looks for the mask in the third place
%endif
        mov     eax, %1
        int     0x80
%if %2 >= 4
        pop     edi
        pop     esi
%endif
%if %1 == VFORK
        push    ecx
%elif %2 >= 1
        pop     ebx
%endif
%endmacro
