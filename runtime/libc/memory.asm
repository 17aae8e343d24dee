; <string.h>'s routines for blocks of memory. None touches a byte outside the given length.

; memcpy(to, from, size) and memmove, which are one: the blocks may overlap.
global memcpy:function weak, memmove:function weak, libc.memmove:function
libc.memmove:
memmove:
memcpy:
        push    esi
        push    edi
        mov     edi, [esp+12]
        mov     esi, [esp+16]
        mov     edx, [esp+20]
        mov     eax, edi
        sub     eax, esi
        cmp     eax, edx
        jb      .backwards
        mov     ecx, edx
        shr     ecx, 2
        rep movsd
        mov     ecx, edx
        and     ecx, 3
        rep movsb
.done:  mov     eax, [esp+12]
        pop     edi
        pop     esi
        ret
.backwards:
        mov     al, [esi+edx-1]
        mov     [edi+edx-1], al
        dec     edx
        jnz     .backwards
        jmp     .done

; mempcpy(to, from, size) returns the end of the copy.
global mempcpy:function weak
mempcpy:
        push    dword [esp+12]
        push    dword [esp+12]
        push    dword [esp+12]
        call    libc.memmove
        add     esp, 12
        add     eax, [esp+12]
        ret

; memset(block, c, size)
global memset:function weak, libc.memset:function
libc.memset:
memset:
        push    edi
        mov     edi, [esp+8]
        movzx   eax, byte [esp+12]
        imul    eax, eax, 0x01010101
        mov     ecx, [esp+16]
        shr     ecx, 2
        rep stosd
        mov     ecx, [esp+16]
        and     ecx, 3
        rep stosb
        mov     eax, [esp+8]
        pop     edi
        ret

; bzero(block, size)
global bzero:function weak
bzero:
        push    dword [esp+8]
        push    0
        push    dword [esp+12]
        call    libc.memset
        add     esp, 12
        ret

; memcmp(a, b, size) returns the difference of the first bytes that differ.
global memcmp:function weak, bcmp:function weak
bcmp:
memcmp:
        push    esi
        push    edi
        mov     esi, [esp+12]
        mov     edi, [esp+16]
        xor     eax, eax
        xor     ecx, ecx
.next:  cmp     ecx, [esp+20]
        je      .done
        movzx   eax, byte [esi+ecx]
        movzx   edx, byte [edi+ecx]
        inc     ecx
        sub     eax, edx
        jz      .next
.done:  pop     edi
        pop     esi
        ret

; memchr(block, c, size)
global memchr:function weak
memchr:
        mov     eax, [esp+4]
        mov     dl, [esp+8]
        mov     ecx, [esp+12]
        jecxz   .none
.next:  cmp     [eax], dl
        je      .done
        inc     eax
        loop    .next
.none:  xor     eax, eax
.done:  ret
