; How a C program starts and ends. No routine of libc depends on this start-up having run, but
; without it the environment is empty, gs is not set, and the streams are unbuffered.

extern main, libc.flush_all, sys.fail
extern __preinit_array_start:weak, __preinit_array_end:weak
extern __init_array_start:weak, __init_array_end:weak
extern __fini_array_start:weak, __fini_array_end:weak

%include "libc/frame.inc"

%define MOST_EXIT_HANDLERS 1024

global _start:function weak
_start:
        xor     ebp, ebp
        mov     eax, esp
        call    libc.initialise
        mov     eax, main
        jmp     libc.run_main

; Stands in for the dynamic loader, which prepares libc before a program's own _start.
global libc.before_start:function
libc.before_start:
        mov     eax, esp
        call    libc.initialise
        xor     eax, eax
        xor     ecx, ecx
        xor     edx, edx
        jmp     _start

; __libc_start_main(main, argc, argv), for a _start that is modelled on glibc's.
global __libc_start_main:function weak
__libc_start_main:
        mov     eax, [esp+12]
        mov     [libc.argv], eax
        mov     eax, [esp+4]
        jmp     libc.run_main

; Runs the constructors, then the function at eax as main, and exits with its result.
global libc.run_main:function
libc.run_main:
        and     esp, -16                ; gcc's code expects this alignment at each call
        mov     ecx, [libc.argv]
        push    eax
        push    dword [libc.environ]
        push    ecx
        push    dword [ecx-4]           ; argc
        mov     ebx, __preinit_array_start
.early: cmp     ebx, __preinit_array_end
        je      .constructors
        call    [ebx]
        add     ebx, 4
        jmp     .early
.constructors:
        mov     ebx, __init_array_start
.next:  cmp     ebx, __init_array_end
        je      .main
        call    [ebx]
        add     ebx, 4
        jmp     .next
.main:  call    [esp+12]
        push    eax
        call    libc.exit
        ud2

; Takes in eax the stack as Linux made it. Notes the arguments and the environment, and points gs
; at a thread block, where code from gcc's -fstack-protector looks for its canary.
global libc.initialise:function
libc.initialise:
        mov     ecx, [eax]
        add     eax, 4
        mov     [libc.argv], eax
        lea     eax, [eax+ecx*4+4]
        mov     [libc.environ], eax
        inc     dword [libc.started]
        push    ebx
        mov     ebx, .descriptor
        mov     eax, 243                ; set_thread_area
        int     0x80
        test    eax, eax
        jnz     .done
        mov     eax, [ebx]
        lea     eax, [eax*8+3]          ; the selector of the entry that Linux chose
        mov     gs, ax
.done:  pop     ebx
        ret
section .data
.descriptor:
        dd      -1, .thread, 0xfffff, 0x51      ; any entry, base, limit, 32-bit data in pages
.thread:
        dd      .thread, 0, 0, 0, 0, 0x5ac3e900 ; the canary is at offset 0x14
section .text

global environ:object weak, __environ:object weak, libc.environ:object, libc.argv:object, libc.started:object
section .data
libc.environ:
__environ:
environ:
        dd      0
libc.argv:
        dd      .none+4
.none:  dd      0, 0
libc.started:
        dd      0
section .text

; exit(status) runs the atexit handlers and the destructors, the last first, and flushes.
global exit:function weak, libc.exit:function
libc.exit:
exit:
        prologue
        and     esp, -16
.handler:
        mov     eax, [libc.exit_handler_count]
        test    eax, eax
        jz      .destructors
        dec     dword [libc.exit_handler_count]
        call    [libc.exit_handlers+eax*4-4]
        jmp     .handler
.destructors:
        mov     ebx, __fini_array_end
.next:  cmp     ebx, __fini_array_start
        je      .flush
        sub     ebx, 4
        call    [ebx]
        jmp     .next
.flush: call    libc.flush_all
        mov     ebx, [ARG1]
        mov     eax, 1                  ; exit
        int     0x80

global libc.exit_handler_count:object, libc.exit_handlers:object
section .bss
libc.exit_handler_count:
        resd    1
libc.exit_handlers:
        resd    MOST_EXIT_HANDLERS
section .text

; atexit(handler)
global atexit:function weak
atexit:
        mov     ecx, [libc.exit_handler_count]
        mov     eax, -12                ; ENOMEM
        cmp     ecx, MOST_EXIT_HANDLERS
        jae     sys.fail
        mov     eax, [esp+4]
        mov     [libc.exit_handlers+ecx*4], eax
        inc     dword [libc.exit_handler_count]
        xor     eax, eax
        ret

; _exit(status) flushes nothing.
global _exit:function weak, _Exit:function weak
_Exit:
_exit:
        mov     ebx, [esp+4]
        mov     eax, 1                  ; exit
        int     0x80
