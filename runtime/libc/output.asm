; The routines that write characters, lines and blocks to a stream.

extern libc.flush_all, libc.stdout, lib.strlen
extern stream.check, stream.flush, stream.give_back, stream.put, stream.write

; putchar(c)
global putchar:function weak, libc.putchar:function
libc.putchar:
putchar:
        push    ebx
        mov     ebx, [libc.stdout]
        mov     eax, [esp+8]
        call    stream.put
        pop     ebx
        ret

; fputc(c, stream)
global fputc:function weak, putc:function weak, libc.fputc:function
libc.fputc:
putc:
fputc:
        push    ebx
        mov     ebx, [esp+12]
        call    stream.check
        mov     eax, [esp+8]
        call    stream.put
        pop     ebx
        ret

; __overflow(stream, c), which glibc's inline putc calls when the buffer is full.
global __overflow:function weak
__overflow:
        push    dword [esp+4]
        push    dword [esp+12]
        call    libc.fputc
        add     esp, 8
        ret

; puts(s) returns the number of bytes written.
global puts:function weak
puts:
        push    ebx
        mov     ebx, [libc.stdout]
        push    dword [esp+8]
        call    lib.strlen
        pop     ecx
        push    eax
        mov     edx, eax
        call    stream.write
        mov     al, 10
        call    stream.put
        pop     ecx
        inc     ecx
        test    eax, eax
        cmovns  eax, ecx
        pop     ebx
        ret

; fputs(s, stream) returns 1 or -1.
global fputs:function weak, libc.fputs:function
libc.fputs:
fputs:
        push    ebx
        mov     ebx, [esp+12]
        call    stream.check
        push    dword [esp+8]
        call    lib.strlen
        pop     ecx
        mov     edx, eax
        call    stream.write
        or      eax, 1
        pop     ebx
        ret

; fwrite(buffer, size, count, stream)
global fwrite:function weak, libc.fwrite:function
libc.fwrite:
fwrite:
        push    ebx
        mov     ebx, [esp+20]
        call    stream.check
        mov     eax, [esp+12]
        imul    eax, [esp+16]
        test    eax, eax
        jz      .done
        mov     ecx, [esp+8]
        mov     edx, eax
        call    stream.write
        not     eax
        and     eax, [esp+16]           ; all of them, or none after an error
.done:  pop     ebx
        ret

; fflush(stream), where 0 stands for all streams.
global fflush:function weak, libc.fflush:function
libc.fflush:
fflush:
        cmp     dword [esp+4], 0
        je      libc.flush_all
        push    ebx
        mov     ebx, [esp+8]
        call    stream.check
        call    stream.give_back
        call    stream.flush
        pop     ebx
        ret
