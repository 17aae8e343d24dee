; Leaving the normal flow of control: abort, signals, setjmp and longjmp.

extern lib.strlen, lib.write, sys.fail

%define STDERR 2
%define SIGABRT 6
%define SA_RESTART 0x10000000

; libc.fatal first writes the message at eax to standard error. abort() flushes no stream.
global abort:function weak, libc.abort:function, libc.fatal:function
libc.fatal:
        push    eax
        call    lib.strlen
        pop     ecx
        mov     edx, eax
        mov     eax, STDERR
        call    lib.write
libc.abort:
abort:
        push    SIGABRT
        call    libc.raise
        mov     ebx, SIGABRT            ; a handler has returned, so go on without it
        xor     ecx, ecx
        mov     eax, 48                 ; signal
        int     0x80
        call    libc.raise
        ud2

; raise(signal)
global raise:function weak, libc.raise:function
libc.raise:
raise:
        push    ebx
        mov     eax, 20                 ; getpid
        int     0x80
        mov     ebx, eax
        mov     ecx, [esp+8]
        mov     eax, 37                 ; kill
        int     0x80
        pop     ebx
        test    eax, eax
        js      sys.fail
        ret

; signal(signal, handler). Unlike with Linux's call of this name, the handler stays in place.
global signal:function weak, __sysv_signal:function weak
__sysv_signal:
signal:
        push    ebx
        push    esi
        mov     ebx, [esp+12]
        mov     eax, [esp+16]
        push    0                       ; struct sigaction: the mask, no restorer, flags, handler
        push    0
        push    0
        push    SA_RESTART
        push    eax
        mov     ecx, esp
        mov     edx, esp
        mov     esi, 8
        mov     eax, 174                ; rt_sigaction
        int     0x80
        pop     ecx
        add     esp, 16
        pop     esi
        pop     ebx
        test    eax, eax
        js      sys.fail
        mov     eax, ecx
        ret

; setjmp(state)
global setjmp:function weak, _setjmp:function weak
_setjmp:
setjmp:
        mov     eax, [esp+4]
        mov     [eax], ebx
        mov     [eax+4], esi
        mov     [eax+8], edi
        mov     [eax+12], ebp
        mov     [eax+16], esp
        mov     ecx, [esp]
        mov     [eax+20], ecx
        xor     eax, eax
        ret

; longjmp(state, result)
global longjmp:function weak, _longjmp:function weak, __longjmp_chk:function weak
__longjmp_chk:
_longjmp:
longjmp:
        mov     edx, [esp+4]
        mov     eax, [esp+8]
        cmp     eax, 1
        adc     eax, 0                  ; 0 counts as 1
        mov     ebx, [edx]
        mov     esi, [edx+4]
        mov     edi, [edx+8]
        mov     ebp, [edx+12]
        mov     ecx, [edx+16]
        lea     esp, [ecx+4]
        jmp     [edx+20]
