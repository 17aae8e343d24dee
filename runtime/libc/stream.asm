; The standard streams, and the output side of a FILE's buffer. Output reaches the descriptor when
; it would under glibc: at each line feed on a terminal, at once for stderr, and otherwise in
; blocks of 4096 bytes. So a crash loses here what it loses there.
;
; The stream.* routines take the FILE in ebx, and preserve ebx, esi, edi and ebp.

extern lib.write, libc.fatal, libc.started, sys.fail

%include "libc/stream.inc"

%define EBADF 9
%define SEEK_CUR 1
%define SEEK_END 2
%define TERMINAL_BLOCK 1024

; libc.streams heads the list of all open streams, the newest first.
global stdin:object weak, stdout:object weak, stderr:object weak, libc.stdin:object, libc.stdout:object, libc.stderr:object, libc.streams:object
section .data
libc.stdin:
stdin:  dd      libc.streams.input
libc.stdout:
stdout: dd      libc.streams.output
libc.stderr:
stderr: dd      libc.streams.errors
libc.streams:
        dd      .errors
.errors:
        dd      IS_STREAM|NO_READS|UNBUFFERED|MODE_CHOSEN, 0, 0, 2, .output, 0, 0, .buffers, BLOCK
        times 7 dd 0
.output:
        dd      IS_STREAM|NO_READS, 0, 0, 1, .input, 0, 0, .buffers+BLOCK, BLOCK
        times 7 dd 0
.input: dd      IS_STREAM|NO_WRITES, 0, 0, 0, 0, 0, 0, .buffers+2*BLOCK, BLOCK
        times 7 dd 0
section .bss
.buffers:
        resb    3*BLOCK
section .text

; Ends the program if ebx is not an open FILE. Changes no register.
global stream.check:function
stream.check:
        cmp     word [FLAGS+2], IS_STREAM>>16
        jne     .invalid
        ret
.invalid:
        mov     eax, .message
        jmp     libc.fatal
section .rodata
.message:
        db      "libc: this is not an open FILE. For stdin, stdout or stderr, pass the "
        db      "variable's value, as in `push dword [stdout]`", 10, 0
section .text

; Writes out every stream. Returns 0, or -1 if any of them failed.
global libc.flush_all:function
libc.flush_all:
        push    ebx
        push    0
        mov     ebx, [libc.streams]
        jmp     .test
.next:  call    stream.flush
        or      [esp], eax
        mov     ebx, [NEXT_STREAM]
.test:  test    ebx, ebx
        jnz     .next
        pop     eax
        pop     ebx
        ret

; stream.flush writes out what is buffered, and stream.write_through the edx bytes at ecx. Both
; return 0 or -1. stream.fail records the error whose number is -eax, and returns -1.
global stream.flush:function, stream.write_through:function, stream.fail:function
stream.flush:
        mov     ecx, [BUFFER]
        mov     edx, [WRITE_NEXT]
        xor     eax, eax
        sub     edx, ecx
        ja      .pending
        ret
.pending:
        mov     [WRITE_NEXT], ecx
stream.write_through:
        mov     eax, [DESCRIPTOR]
        call    lib.write
        cmp     eax, edx
        jne     stream.fail
        xor     eax, eax
        ret
stream.fail:
        or      dword [FLAGS], FAILED
        jmp     sys.fail

; At a stream's first use, makes it line buffered if it is a terminal. In a program that another
; library started, nothing would flush it at the end, so there it is unbuffered.
global stream.choose_mode:function
stream.choose_mode:
        test    dword [FLAGS], MODE_CHOSEN
        jnz     .done
        or      dword [FLAGS], MODE_CHOSEN
        cmp     dword [libc.started], 0
        je      .unbuffered
        mov     eax, [DESCRIPTOR]
        call    libc.terminal_status
        test    eax, eax
        jnz     .done
        or      dword [FLAGS], LINE_BUFFERED
        mov     dword [BUFFER_SIZE], TERMINAL_BLOCK
.done:  ret
.unbuffered:
        or      dword [FLAGS], UNBUFFERED
        ret

; Returns 0 if descriptor eax is a terminal, and otherwise a negated error number.
global libc.terminal_status:function
libc.terminal_status:
        push    ebx
        sub     esp, 64
        mov     ebx, eax
        mov     ecx, 0x5401             ; TCGETS
        mov     edx, esp
        mov     eax, 54                 ; ioctl
        int     0x80
        add     esp, 64
        pop     ebx
        ret

; Moves the descriptor to offset ecx from the place that edx names. Returns what lseek does.
global stream.seek:function
stream.seek:
        push    ebx
        mov     ebx, [DESCRIPTOR]
        mov     eax, 19                 ; lseek
        int     0x80
        pop     ebx
        ret

; Moves the descriptor back over input that was buffered but not consumed, and forgets that input.
; A pipe cannot move back, so there the input is kept.
global stream.give_back:function
stream.give_back:
        mov     ecx, [READ_NEXT]
        sub     ecx, [READ_END]
        add     ecx, [SAVED_NEXT]
        sub     ecx, [SAVED_END]
        jz      .forget
        mov     edx, SEEK_CUR
        call    stream.seek
        test    eax, eax
        js      .done
        xor     ecx, ecx
.forget:
        mov     [READ_NEXT], ecx
        mov     [READ_END], ecx
        mov     [SAVED_NEXT], ecx
        mov     [SAVED_END], ecx
.done:  ret

; Prepares the buffer for output, if it is not in use for that already. Returns 0 or -1.
global stream.start_writing:function
stream.start_writing:
        cmp     dword [WRITE_NEXT], 0
        jne     .ready
        mov     eax, -EBADF
        test    dword [FLAGS], NO_WRITES
        jnz     stream.fail
        call    stream.choose_mode
        call    stream.give_back
        test    dword [FLAGS], APPENDING
        jz      .empty
        xor     ecx, ecx                ; so that ftell counts from the end
        mov     edx, SEEK_END
        call    stream.seek
.empty: mov     eax, [BUFFER]
        mov     [WRITE_NEXT], eax
        test    dword [FLAGS], UNBUFFERED|LINE_BUFFERED
        jnz     .ready
        add     eax, [BUFFER_SIZE]
        mov     [WRITE_END], eax
.ready: xor     eax, eax
        ret

; Writes the byte in al. Returns it, or -1.
global stream.put:function
stream.put:
        movzx   eax, al
        mov     ecx, [WRITE_NEXT]
        cmp     ecx, [WRITE_END]
        jae     .slowly
        mov     [ecx], al
        inc     dword [WRITE_NEXT]
.done:  ret
.slowly:
        test    dword [FLAGS], IN_MEMORY
        jnz     .done
        push    eax
        call    stream.start_writing
        test    eax, eax
        jnz     .result
        mov     ecx, [WRITE_NEXT]
        sub     ecx, [BUFFER]
        cmp     ecx, [BUFFER_SIZE]
        jb      .store
        call    stream.flush
.store: mov     ecx, [WRITE_NEXT]
        mov     edx, [esp]
        mov     [ecx], dl
        inc     dword [WRITE_NEXT]
        test    dword [FLAGS], UNBUFFERED
        jnz     .flush
        test    dword [FLAGS], LINE_BUFFERED
        jz      .result
        cmp     dl, 10
        jne     .result
.flush: call    stream.flush
.result:
        pop     ecx
        or      eax, ecx                ; 0 becomes the byte, and -1 stays
        ret

; Writes the edx bytes at ecx. Returns 0 or -1. What does not fit in the buffer first fills it;
; then whole blocks go straight to the descriptor, and the rest is buffered.
global stream.write:function
stream.write:
        push    esi
        push    edi
        mov     esi, ecx
        mov     edi, edx
        call    .fill
        xor     eax, eax
        test    edi, edi
        jz      .done
        test    dword [FLAGS], IN_MEMORY
        jnz     .done
        call    stream.start_writing
        test    eax, eax
        jnz     .done
        test    dword [FLAGS], LINE_BUFFERED
        jnz     .bytewise
        call    stream.flush
        test    eax, eax
        jnz     .done
        xor     edx, edx
        test    dword [FLAGS], UNBUFFERED
        jnz     .through
        mov     eax, edi
        div     dword [BUFFER_SIZE]
.through:
        xchg    edx, edi                ; edi bytes will be left for the buffer
        sub     edx, edi
        mov     eax, edx
        jz      .rest
        mov     ecx, esi
        add     esi, edx
        call    stream.write_through
.rest:  push    eax
        call    .fill
        pop     eax
.done:  pop     edi
        pop     esi
        ret
.bytewise:
        lodsb
        call    stream.put
        sar     eax, 31
        jnz     .done
        dec     edi
        jnz     .bytewise
        jmp     .done
; Moves as many of the edi bytes at esi into the buffer as fit.
.fill:  mov     edx, [WRITE_NEXT]
        mov     ecx, [WRITE_END]
        sub     ecx, edx
        jbe     .filled
        cmp     ecx, edi
        cmova   ecx, edi
        sub     edi, ecx
        xchg    edx, edi
        rep movsb
        mov     [WRITE_NEXT], edi
        mov     edi, edx
.filled:
        ret
