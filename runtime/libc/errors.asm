; Reporting errors: errno, its messages, and assert.

extern lib.format_integer, libc.abort, libc.argv, libc.stderr, libc.stpcpy, libc.strrchr
extern printf.to_stream, sys.errno

%include "libc/frame.inc"

%define LAST_MESSAGE 40

; C's errno is a macro that calls this.
global __errno_location:function weak
__errno_location:
        mov     eax, sys.errno
        ret

; strerror(number)
global strerror:function weak, libc.strerror:function
libc.strerror:
strerror:
        mov     ecx, [esp+4]
        cmp     ecx, LAST_MESSAGE
        ja      .unknown
        mov     eax, .messages
        jecxz   .done
.skip:  inc     eax
        cmp     byte [eax-1], 0
        jne     .skip
        loop    .skip
.done:  ret
.unknown:
        mov     eax, ecx
        push    0
        mov     ecx, esp
        sub     esp, 12
        call    lib.format_integer
        push    ecx
        push    .number
        call    libc.stpcpy
        add     esp, 24
        mov     eax, .text
        ret
section .data
.text:  db      "Unknown error "
.number:
        times 12 db 0
section .rodata
.messages:                              ; by number, in the words that programs expect
        db      "Success", 0
        db      "Operation not permitted", 0
        db      "No such file or directory", 0
        db      "No such process", 0
        db      "Interrupted system call", 0
        db      "Input/output error", 0
        db      "No such device or address", 0
        db      "Argument list too long", 0
        db      "Exec format error", 0
        db      "Bad file descriptor", 0
        db      "No child processes", 0
        db      "Resource temporarily unavailable", 0
        db      "Cannot allocate memory", 0
        db      "Permission denied", 0
        db      "Bad address", 0
        db      "Block device required", 0
        db      "Device or resource busy", 0
        db      "File exists", 0
        db      "Invalid cross-device link", 0
        db      "No such device", 0
        db      "Not a directory", 0
        db      "Is a directory", 0
        db      "Invalid argument", 0
        db      "Too many open files in system", 0
        db      "Too many open files", 0
        db      "Inappropriate ioctl for device", 0
        db      "Text file busy", 0
        db      "File too large", 0
        db      "No space left on device", 0
        db      "Illegal seek", 0
        db      "Read-only file system", 0
        db      "Too many links", 0
        db      "Broken pipe", 0
        db      "Numerical argument out of domain", 0
        db      "Numerical result out of range", 0
        db      "Resource deadlock avoided", 0
        db      "File name too long", 0
        db      "No locks available", 0
        db      "Function not implemented", 0
        db      "Directory not empty", 0
        db      "Too many levels of symbolic links", 0
section .text

; perror(prefix)
global perror:function weak
perror:
        prologue
        push    dword [sys.errno]
        call    libc.strerror
        push    eax
        mov     eax, .message
        mov     ecx, [ARG1]
        jecxz   .print
        cmp     byte [ecx], 0
        je      .print
        push    ecx
        mov     eax, .with_prefix
.print: mov     edx, esp
        mov     ecx, [libc.stderr]
        call    printf.to_stream
        epilogue
section .rodata
.with_prefix:
        db      "%s: "
.message:
        db      "%s", 10, 0
section .text

; __assert_fail(condition, file, line, function)
global __assert_fail:function weak
__assert_fail:
        prologue
        push    dword [ARG1]
        push    dword [ARG4]
        push    dword [ARG3]
        push    dword [ARG2]
        mov     eax, [libc.argv]
        mov     ebx, [eax]
        mov     eax, .message
        test    ebx, ebx
        jz      .print
        push    '/'
        push    ebx
        call    libc.strrchr
        add     esp, 8
        test    eax, eax
        jz      .named
        lea     ebx, [eax+1]
.named: push    ebx
        mov     eax, .with_program
.print: mov     edx, esp
        mov     ecx, [libc.stderr]
        call    printf.to_stream
        call    libc.abort
        ud2
section .rodata
.with_program:
        db      "%s: "
.message:
        db      "%s:%u: %s: Assertion `%s' failed.", 10, 0
section .text
