; Where printf's text goes: a stream, a descriptor or a string. Each routine takes the format in
; eax and the address of the values in edx, and returns the length of the text, or -1.

extern libc.buffer_overflow, libc.malloc, printf.format
extern stream.check, stream.flush

%include "libc/frame.inc"
%include "libc/stream.inc"

; To the stream ecx. An unbuffered one is buffered during the call, so that it gets one write.
global printf.to_stream:function
printf.to_stream:
        prologue
        mov     ebx, ecx
        call    stream.check
        test    dword [FLAGS], UNBUFFERED
        jnz     .unbuffered
        call    printf.format
.done:  epilogue
.unbuffered:
        and     dword [FLAGS], ~UNBUFFERED
        mov     dword [WRITE_NEXT], 0
        call    printf.format
        mov     esi, eax
        call    stream.flush
        or      eax, esi
        or      dword [FLAGS], UNBUFFERED
        mov     dword [WRITE_END], 0
        jmp     .done

; To the descriptor ecx, through a FILE on the stack.
global printf.to_descriptor:function
printf.to_descriptor:
        prologue
        sub     esp, BLOCK
        mov     esi, esp
%rep STREAM_BYTES/4
        push    0
%endrep
        mov     ebx, esp
        mov     dword [FLAGS], IS_STREAM|UNBUFFERED|MODE_CHOSEN
        mov     [DESCRIPTOR], ecx
        mov     [BUFFER], esi
        mov     dword [BUFFER_SIZE], BLOCK
        mov     ecx, ebx
        call    printf.to_stream
        epilogue

; To the buffer of ecx bytes that is the first argument on the stack.
global printf.to_string:function
printf.to_string:
        prologue
        sub     esp, STREAM_BYTES
        mov     ebx, esp
        mov     dword [FLAGS], IN_MEMORY
        mov     edi, ecx
        mov     esi, [ARG1]
        mov     [WRITE_NEXT], esi
        jecxz   .limit
        dec     ecx                     ; room for the NUL
.limit: add     ecx, esi
        sbb     esi, esi                ; a huge size must not wrap around
        or      ecx, esi
        mov     [WRITE_END], ecx
        call    printf.format
        test    edi, edi
        jz      .done
        mov     ecx, [WRITE_NEXT]
        mov     byte [ecx], 0
.done:  epilogue

; The same, but ends the program if the text does not fit.
global printf.to_checked_string:function
printf.to_checked_string:
        push    ecx
        push    dword [esp+8]
        call    printf.to_string
        pop     ecx
        pop     ecx
        cmp     eax, ecx
        jae     libc.buffer_overflow
        ret

; To a string from malloc, whose address is stored at ecx. A first pass measures it.
global printf.to_new_string:function
printf.to_new_string:
        prologue
        mov     esi, eax
        mov     edi, edx
        push    ecx
        push    0
        xor     ecx, ecx
        call    printf.to_string
        lea     ebx, [eax+1]
        push    ebx
        call    libc.malloc
        mov     ecx, [ebp-16]
        mov     [ecx], eax
        push    eax
        test    eax, eax
        mov     eax, -1
        jz      .done
        mov     eax, esi
        mov     edx, edi
        mov     ecx, ebx
        call    printf.to_string
.done:  epilogue
