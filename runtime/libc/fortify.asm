; What -fstack-protector and _FORTIFY_SOURCE make programs call. Each __NAME_chk takes the size of
; its destination too, and ends the program if that is too small.

extern lib.strcpy, lib.strlen, libc.fatal, libc.fgets, libc.fread, libc.memmove, libc.memset
extern libc.stpcpy, libc.strcat, libc.strncat, libc.strncpy, libc.strnlen, sys.fail

%include "shared/trap.inc"

; check_size NAME, ROUTINE defines NAME(to, anything, size, room).
%macro check_size 2
global %1:function weak
%1:
        mov     eax, [esp+12]
        cmp     eax, [esp+16]
        ja      libc.buffer_overflow
        jmp     %2
%endmacro

; check_string NAME, ROUTINE defines NAME(to, from, room).
%macro check_string 2
global %1:function weak
%1:
        push    dword [esp+8]
        call    lib.strlen
        pop     ecx
        cmp     eax, [esp+12]
        jae     libc.buffer_overflow
        jmp     %2
%endmacro

check_size __memcpy_chk, libc.memmove
check_size __memmove_chk, libc.memmove
check_size __memset_chk, libc.memset
check_size __strncpy_chk, libc.strncpy
check_string __strcpy_chk, lib.strcpy
check_string __stpcpy_chk, libc.stpcpy

; __strcat_chk(to, from, room) and __strncat_chk(to, from, limit, room)
global __strcat_chk:function weak, __strncat_chk:function weak
__strcat_chk:
        mov     ecx, -1
        mov     edx, [esp+12]
        call    fortify.check_append
        jmp     libc.strcat
__strncat_chk:
        mov     ecx, [esp+12]
        mov     edx, [esp+16]
        call    fortify.check_append
        jmp     libc.strncat
; Checks that the caller's first string, and up to ecx bytes of its second, fit in edx bytes.
fortify.check_append:
        push    edx
        push    ecx
        push    dword [esp+20]
        call    libc.strnlen
        mov     [esp+4], eax
        mov     eax, [esp+20]
        mov     [esp], eax
        call    lib.strlen
        add     eax, [esp+4]
        add     esp, 8
        pop     edx
        cmp     eax, edx
        jae     libc.buffer_overflow
        ret

; __fgets_chk(buffer, room, size, stream) reads no more than fits.
global __fgets_chk:function weak
__fgets_chk:
        mov     eax, [esp+12]
        cmp     eax, [esp+8]
        cmova   eax, [esp+8]
        push    dword [esp+16]
        push    eax
        push    dword [esp+12]
        call    libc.fgets
        add     esp, 12
        ret

; __fread_chk(buffer, room, size, count, stream)
global __fread_chk:function weak
__fread_chk:
        mov     eax, [esp+12]
        mul     dword [esp+16]
        jc      libc.buffer_overflow
        cmp     eax, [esp+8]
        ja      libc.buffer_overflow
        push    dword [esp+20]
        push    dword [esp+20]
        push    dword [esp+20]
        push    dword [esp+16]
        call    libc.fread
        add     esp, 16
        ret

; __read_chk(descriptor, buffer, size, room)
global __read_chk:function weak
__read_chk:
        mov     edx, [esp+12]
        cmp     edx, [esp+16]
        ja      libc.buffer_overflow
        trap    3, 3                    ; read
        test    eax, eax
        js      sys.fail
        ret

global libc.buffer_overflow:function
libc.buffer_overflow:
        mov     eax, .message
        jmp     libc.fatal
section .rodata
.message:
        db      "*** buffer overflow detected ***: terminated", 10, 0
section .text

global __stack_chk_fail:function weak, __stack_chk_fail_local:function weak
__stack_chk_fail_local:
__stack_chk_fail:
        mov     eax, .message
        jmp     libc.fatal
section .rodata
.message:
        db      "*** stack smashing detected ***: terminated", 10, 0
section .text
