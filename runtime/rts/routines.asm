; The routines that only RTS has, or has in another form. It borrows the rest from diy: library.py
; lists them.

extern _end, lib.format_integer, lib.read_byte, lib.strlen, lib.write

%define STDOUT 1
%define EINTR 4

; prints(s), where s may be 0
global prints:function weak
prints:
        push    dword [esp+4]
        push    STDOUT
        call    rts.fprints
        add     esp, 8
        ret

; fprints(descriptor, s)
global fprints:function weak, rts.fprints:function
rts.fprints:
fprints:
        mov     eax, [esp+8]
        test    eax, eax
        jz      .done
        push    eax
        call    lib.strlen
        pop     ecx
        mov     edx, eax
        mov     eax, [esp+4]
        call    lib.write
.done:  ret

; freadb(descriptor) gives the next byte, or 0 at the end.
global freadb:function weak
freadb:
        cmp     dword [esp+4], 0
        jne     .other
        call    lib.read_byte           ; readln may have put one back
        test    eax, eax
        jns     .done
        xor     eax, eax
.done:  ret
.other: push    ebx
        mov     ebx, [esp+8]
        push    0
        mov     ecx, esp
        mov     edx, 1
.read:  mov     eax, 3                  ; read
        int     0x80
        cmp     eax, -EINTR
        je      .read
        pop     eax
        pop     ebx
        ret

; itoa(i, buffer, size) ends the text at the buffer's end, and returns where it starts. A buffer
; that is too small gets the last digits.
global itoa:function weak
itoa:
        mov     eax, [esp+4]
        mov     ecx, esp
        sub     esp, 12
        call    lib.format_integer
        push    ebx
        lea     edx, [esp+16]           ; the text is from ecx up to edx
        mov     eax, [esp+24]
        cmp     dword [esp+28], 0
        jle     .done
        add     eax, [esp+28]
        xor     ebx, ebx
.store: dec     eax
        mov     [eax], bl
        cmp     eax, [esp+24]
        je      .done
        cmp     edx, ecx
        je      .done
        dec     edx
        mov     bl, [edx]
        jmp     .store
.done:  pop     ebx
        add     esp, 12
        ret

; end() gives the address at which the program's data ends.
global end:function weak
end:
        mov     eax, _end
        ret
