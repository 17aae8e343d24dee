; Other names for routines: those that gcc and clang call, and those that glibc's headers use.

extern int64.div, int64.rem, int64.udiv, int64.urem
extern libc.fflush, libc.fgetc, libc.fgets, libc.fputc, libc.fputs, libc.fread, libc.fwrite
extern libc.getchar, libc.putchar

%macro alias 2
global %1:function weak
%1:
        jmp     %2
%endmacro

; Position-independent code learns its own address from these.
%macro pc_thunk 2
global __x86.get_pc_thunk.%1:function weak
__x86.get_pc_thunk.%1:
        mov     %2, [esp]
        ret
%endmacro

alias __divdi3, int64.div
alias __moddi3, int64.rem
alias __udivdi3, int64.udiv
alias __umoddi3, int64.urem

alias _IO_getc, libc.fgetc
alias _IO_putc, libc.fputc
alias __uflow, libc.fgetc

; There are no threads, so there is nothing to lock.
alias fflush_unlocked, libc.fflush
alias fgetc_unlocked, libc.fgetc
alias fgets_unlocked, libc.fgets
alias fputc_unlocked, libc.fputc
alias fputs_unlocked, libc.fputs
alias fread_unlocked, libc.fread
alias fwrite_unlocked, libc.fwrite
alias getc_unlocked, libc.fgetc
alias getchar_unlocked, libc.getchar
alias putc_unlocked, libc.fputc
alias putchar_unlocked, libc.putchar

pc_thunk ax, eax
pc_thunk bx, ebx
pc_thunk cx, ecx
pc_thunk dx, edx
pc_thunk si, esi
pc_thunk di, edi
pc_thunk bp, ebp
