; The environment, and the POSIX calls that differ from Linux's own. Those that do not differ are
; diy's: library.py lists them.

extern lib.strlen, libc.environ, libc.strncmp, libc.terminal_status, sys.fail

%include "libc/frame.inc"

%define ENOMEM 12

; getenv(name)
global getenv:function weak
getenv:
        prologue
        push    dword [ARG1]
        call    lib.strlen
        mov     edi, eax
        mov     ebx, [libc.environ]
        xor     eax, eax
        test    ebx, ebx
        jz      .done
.next:  mov     esi, [ebx]
        add     ebx, 4
        mov     eax, esi
        test    esi, esi
        jz      .done
        push    edi
        push    dword [ARG1]
        push    esi
        call    libc.strncmp
        add     esp, 12
        test    eax, eax
        jnz     .next
        cmp     byte [esi+edi], '='
        jne     .next
        lea     eax, [esi+edi+1]
.done:  epilogue

; isatty(descriptor)
global isatty:function weak
isatty:
        mov     eax, [esp+4]
        call    libc.terminal_status
        test    eax, eax
        jz      .done
        call    sys.fail
.done:  inc     eax
        ret

; brk(address)
global brk:function weak, libc.brk:function
libc.brk:
brk:
        push    ebx
        mov     ebx, [esp+8]
        mov     eax, 45                 ; brk
        int     0x80
        cmp     eax, ebx
        pop     ebx
        mov     eax, -ENOMEM
        jb      sys.fail
        xor     eax, eax
        ret

; sbrk(increment) returns the old break.
global sbrk:function weak
sbrk:
        prologue
        xor     ebx, ebx
        mov     eax, 45                 ; brk
        int     0x80
        mov     ebx, eax
        add     eax, [ARG1]
        push    eax
        call    libc.brk
        test    eax, eax
        cmovz   eax, ebx
        epilogue

; mmap(address, size, protection, flags, descriptor, offset)
global mmap:function weak
mmap:
        push    ebx
        lea     ebx, [esp+8]
        mov     eax, 90                 ; mmap, which takes the address of its arguments
        int     0x80
        pop     ebx
        cmp     eax, -4095
        jae     sys.fail
        ret

; wait(&status)
global $wait:function weak
$wait:
        push    ebx
        mov     ebx, -1
        mov     ecx, [esp+8]
        xor     edx, edx
        mov     eax, 7                  ; waitpid
        int     0x80
        pop     ebx
        test    eax, eax
        js      sys.fail
        ret

; syscall(number, ...), with up to five arguments.
global $syscall:function weak
$syscall:
        prologue
        mov     eax, [ARG1]
        mov     ebx, [ARG2]
        mov     ecx, [ARG3]
        mov     edx, [ARG4]
        mov     esi, [ARG4+4]
        mov     edi, [ARG4+8]
        int     0x80
        cmp     eax, -4095
        jb      .done
        call    sys.fail
.done:  epilogue
