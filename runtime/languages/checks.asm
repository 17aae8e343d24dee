; The end of a program that fails a run-time check, in the languages that have such checks.
; docs/runtime.md describes how a library file is divided into members.

extern lib.format_integer, lib.strlen, lib.write

%define STDERR 2
%define FAILED_CHECK 2

; fail(file, line, format, ...): writes `file:line: message` and exits. In the format, %s and %d
; stand for the next argument, and %% for itself. It never returns, so it saves no register.
global checks.fail:function
checks.fail:
        lea     edi, [esp+4]            ; the next argument
        mov     esi, .place
        call    .format
        mov     esi, [edi]
        add     edi, 4
        call    .format
        mov     esi, .line_feed
        call    .format
        mov     ebx, FAILED_CHECK
        mov     eax, 1                  ; exit
        int     0x80

; Writes the format at esi, a piece at a time.
.format:
        mov     ecx, esi
.scan:  lodsb
        test    al, al
        jz      .last_piece
        cmp     al, '%'
        jne     .scan
        call    .last_piece
        mov     ecx, esi
        lodsb
        cmp     al, '%'
        je      .scan
        mov     ebx, [edi]
        add     edi, 4
        cmp     al, 'd'
        je      .integer
        push    ebx
        call    lib.strlen
        pop     ecx
        mov     edx, eax
        call    .write
        jmp     .format
.integer:
        mov     eax, ebx
        mov     ecx, esp
        sub     esp, 12
        call    lib.format_integer
        lea     edx, [esp+12]
        sub     edx, ecx
        call    .write
        add     esp, 12
        jmp     .format
.last_piece:
        lea     edx, [esi-1]
        sub     edx, ecx
.write: mov     eax, STDERR
        jmp     lib.write
section .rodata
.place: db      "%s:%d: ", 0
.line_feed:
        db      10, 0
section .text

; The file and line that a program sets before it calls a routine that can fail.
global checks.site:object
section .bss
checks.site:
        resd    2
section .text

; fail_at_site(format, ...)
global checks.fail_at_site:function
checks.fail_at_site:
        pop     eax
        push    dword [checks.site+4]
        push    dword [checks.site]
        push    eax
        jmp     checks.fail
