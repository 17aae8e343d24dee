; The input side of a FILE's buffer, and the routines that read characters, lines and blocks.

extern libc.realloc, libc.stdin, libc.stdout
extern stream.check, stream.choose_mode, stream.fail, stream.flush

%include "libc/frame.inc"
%include "libc/stream.inc"

%define EBADF 9
%define FIRST_LINE_BYTES 120

; Returns the next byte of the stream at ebx, or -1. Changes no register but eax.
global stream.get:function
stream.get:
        call    stream.peek
        test    eax, eax
        js      .done
        inc     dword [READ_NEXT]
.done:  ret

; The same, but leaves the byte to be read again.
global stream.peek:function
stream.peek:
        mov     eax, [READ_NEXT]
        cmp     eax, [READ_END]
        jae     .empty
        movzx   eax, byte [eax]
        ret
.empty: push    ecx
        push    edx
        call    stream.refill
        pop     edx
        pop     ecx
        test    eax, eax
        jz      stream.peek
        ret

; Finds more input for an empty buffer. Returns 0, or -1 if there is none.
global stream.refill:function
stream.refill:
        mov     edx, [SAVED_END]
        test    edx, edx
        jz      .from_descriptor
        mov     ecx, [SAVED_NEXT]
        mov     dword [SAVED_NEXT], 0
        mov     dword [SAVED_END], 0
        jmp     .found
.from_descriptor:
        mov     eax, -1
        test    dword [FLAGS], AT_END|IN_MEMORY
        jnz     .done
        mov     eax, -EBADF
        test    dword [FLAGS], NO_READS
        jnz     stream.fail
        call    stream.choose_mode
        call    stream.stop_writing
        test    dword [FLAGS], UNBUFFERED|LINE_BUFFERED
        jz      .read
        push    ebx                     ; a prompt must show before the program waits
        mov     ebx, [libc.stdout]
        test    dword [FLAGS], LINE_BUFFERED
        jz      .prompted
        call    stream.flush
.prompted:
        pop     ebx
.read:  mov     ecx, [BUFFER]
        mov     edx, 1
        test    dword [FLAGS], UNBUFFERED
        cmovz   edx, [BUFFER_SIZE]
        push    ebx
        mov     ebx, [DESCRIPTOR]
        mov     eax, 3                  ; read
        int     0x80
        pop     ebx
        test    eax, eax
        js      stream.fail
        jz      .ended
        lea     edx, [ecx+eax]
.found: mov     [READ_NEXT], ecx
        mov     [READ_END], edx
        xor     eax, eax
.done:  ret
.ended: or      dword [FLAGS], AT_END
        dec     eax
        ret

; Writes out what is buffered, and frees the buffer for another use. Returns 0 or -1.
global stream.stop_writing:function
stream.stop_writing:
        call    stream.flush
        mov     dword [WRITE_NEXT], 0
        mov     dword [WRITE_END], 0
        ret

; getchar()
global getchar:function weak, libc.getchar:function
libc.getchar:
getchar:
        push    ebx
        mov     ebx, [libc.stdin]
        call    stream.get
        pop     ebx
        ret

; fgetc(stream)
global fgetc:function weak, getc:function weak, libc.fgetc:function
libc.fgetc:
getc:
fgetc:
        push    ebx
        mov     ebx, [esp+8]
        call    stream.check
        call    stream.get
        pop     ebx
        ret

; ungetc(c, stream) fills the stream's pushback area from its end.
global ungetc:function weak
ungetc:
        prologue
        mov     ebx, [ARG2]
        call    stream.check
        cmp     dword [ARG1], -1
        je      .refuse
        cmp     dword [SAVED_END], 0
        jne     .store
        lea     ecx, [ebx+STREAM_BYTES]
        mov     eax, [READ_NEXT]
        mov     edx, [READ_END]
        test    edx, edx
        cmovz   eax, ecx                ; nothing was read yet, but SAVED_END must not stay 0
        cmovz   edx, ecx
        mov     [SAVED_NEXT], eax
        mov     [SAVED_END], edx
        mov     [READ_NEXT], ecx
        mov     [READ_END], ecx
.store: lea     ecx, [PUSHBACK]
        cmp     ecx, [READ_NEXT]
        je      .refuse
        dec     dword [READ_NEXT]
        mov     ecx, [READ_NEXT]
        movzx   eax, byte [ARG1]
        mov     [ecx], al
        and     dword [FLAGS], ~AT_END
.done:  epilogue
.refuse:
        mov     eax, -1
        jmp     .done

; fgets(buffer, size, stream)
global fgets:function weak, libc.fgets:function
libc.fgets:
fgets:
        prologue
        mov     ebx, [ARG3]
        call    stream.check
        mov     edi, [ARG1]
        mov     esi, [ARG2]
        xor     eax, eax
        test    esi, esi
        jle     .done
.next:  dec     esi
        jz      .end
        call    stream.get
        test    eax, eax
        js      .input_ended
        stosb
        cmp     al, 10
        jne     .next
.end:   mov     byte [edi], 0
        mov     eax, [ARG1]
.done:  epilogue
.input_ended:
        cmp     edi, [ARG1]
        jne     .end
        xor     eax, eax
        jmp     .done

; gets(buffer)
global gets:function weak
gets:
        prologue
        mov     ebx, [libc.stdin]
        mov     edi, [ARG1]
        call    stream.peek
        inc     eax
        jz      .done
.next:  call    stream.get
        cmp     eax, 10
        je      .end
        test    eax, eax
        js      .end
        stosb
        jmp     .next
.end:   mov     byte [edi], 0
        mov     eax, [ARG1]
.done:  epilogue

; getline(&line, &size, stream)
global getline:function weak
getline:
        push    dword [esp+12]
        push    10
        push    dword [esp+16]
        push    dword [esp+16]
        call    libc.getdelim
        add     esp, 16
        ret

; getdelim(&line, &size, delimiter, stream)
global getdelim:function weak, __getdelim:function weak, libc.getdelim:function
libc.getdelim:
__getdelim:
getdelim:
        prologue
        mov     ebx, [ARG4]
        call    stream.check
        mov     edi, [ARG1]
        xor     esi, esi                ; the length so far
        mov     eax, FIRST_LINE_BYTES
        cmp     dword [edi], 0
        je      .grow
.next:  mov     ecx, [ARG2]
        lea     eax, [esi+2]
        cmp     eax, [ecx]
        jbe     .read
        add     eax, eax
.grow:  push    eax
        push    dword [edi]
        call    libc.realloc
        pop     ecx
        pop     edx
        test    eax, eax
        jz      .none
        mov     [edi], eax
        mov     ecx, [ARG2]
        mov     [ecx], edx
.read:  call    stream.get
        mov     ecx, [edi]
        test    eax, eax
        js      .end
        mov     [ecx+esi], al
        inc     esi
        cmp     al, [ARG3]
        jne     .next
.end:   mov     eax, esi
        test    esi, esi
        jz      .none
        mov     byte [ecx+esi], 0
.done:  epilogue
.none:  mov     eax, -1
        jmp     .done

; fread(buffer, size, count, stream)
global fread:function weak, libc.fread:function
libc.fread:
fread:
        prologue
        mov     ebx, [ARG4]
        call    stream.check
        mov     edi, [ARG1]
        mov     eax, [ARG2]
        mul     dword [ARG3]
        mov     edx, eax                ; the bytes still wanted
        test    eax, eax
        jz      .done
.more:  call    stream.peek
        test    eax, eax
        js      .count
        mov     esi, [READ_NEXT]
        mov     ecx, [READ_END]
        sub     ecx, esi
        cmp     ecx, edx
        cmova   ecx, edx
        sub     edx, ecx
        rep movsb
        mov     [READ_NEXT], esi
        test    edx, edx
        jnz     .more
.count: mov     eax, edi
        sub     eax, [ARG1]
        xor     edx, edx
        div     dword [ARG2]
.done:  epilogue
