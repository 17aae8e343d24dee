; A process's start and end, and what Linux hands it: its arguments and environment.
; docs/runtime.md describes the routines, and how a library file is divided into members.

extern _entry

global _start:function weak
_start:
        mov     [linux.start_stack], esp
        mov     eax, [esp]
        lea     ecx, [esp+4]
        lea     edx, [ecx+eax*4+4]
        push    0x0f7f                  ; x87 truncates: compilers convert with a bare fistp
        fldcw   [esp]
        push    edx                     ; envp
        push    ecx                     ; argv
        push    eax                     ; argc
        call    _entry
        mov     ebx, eax
        mov     eax, 1                  ; exit
        int     0x80

; Points at argc, which argv and envp follow. Under a program's own _start all three are empty.
global linux.start_stack:object
section .data
linux.start_stack:
        dd      .empty
.empty: dd      0, 0, 0
section .text

; exit(status)
global _exit:function weak, exit:function weak
_exit:
exit:
        mov     ebx, [esp+4]
        mov     eax, 1
        int     0x80

; argc()
global _argc:function weak, argc:function weak
_argc:
argc:
        mov     eax, [linux.start_stack]
        mov     eax, [eax]
        ret

; argv(i)
global _argv:function weak, argv:function weak
_argv:
argv:
        mov     eax, [linux.start_stack]
        mov     ecx, [esp+4]
        mov     eax, [eax+ecx*4+4]
        ret

; envp(i)
global _envp:function weak, envp:function weak
_envp:
envp:
        mov     eax, [linux.start_stack]
        mov     ecx, [esp+4]
        add     ecx, [eax]
        mov     eax, [eax+ecx*4+8]
        ret
