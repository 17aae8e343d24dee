; <string.h>'s routines for strings. They go a byte at a time, and never read past the NUL.
; strlen, strcpy and strchr are diy's.

extern libc.malloc, libc.memmove, libc.to_lower

%include "libc/frame.inc"

; strnlen(s, limit)
global strnlen:function weak, libc.strnlen:function
libc.strnlen:
strnlen:
        mov     ecx, [esp+4]
        xor     eax, eax
.next:  cmp     eax, [esp+8]
        je      .done
        cmp     byte [ecx+eax], 0
        je      .done
        inc     eax
        jmp     .next
.done:  ret

; ---- Copying ----

; stpcpy(to, from) returns the end of the copy.
global stpcpy:function weak, libc.stpcpy:function
libc.stpcpy:
stpcpy:
        mov     eax, [esp+4]
        mov     ecx, [esp+8]
.next:  mov     dl, [ecx]
        mov     [eax], dl
        inc     eax
        inc     ecx
        test    dl, dl
        jnz     .next
        dec     eax
        ret

; strncpy(to, from, size) fills what is left with NULs.
global strncpy:function weak, libc.strncpy:function
libc.strncpy:
strncpy:
        prologue
        mov     edi, [ARG1]
        mov     esi, [ARG2]
        mov     ecx, [ARG3]
        jecxz   .done
.next:  lodsb
        stosb
        test    al, al
        loopnz  .next
        rep stosb
.done:  mov     eax, [ARG1]
        epilogue

; strcat(to, from) and strncat(to, from, limit)
global strcat:function weak, strncat:function weak, libc.strcat:function, libc.strncat:function
libc.strcat:
strcat:
        mov     ecx, -1
        jmp     strncat.append
libc.strncat:
strncat:
        mov     ecx, [esp+12]
.append:
        prologue
        mov     edi, [ARG1]
        mov     esi, [ARG2]
        dec     edi
.end:   inc     edi
        cmp     byte [edi], 0
        jne     .end
        jecxz   .done
.next:  lodsb
        test    al, al
        jz      .done
        stosb
        loop    .next
.done:  mov     byte [edi], 0
        mov     eax, [ARG1]
        epilogue

; strdup(s) and strndup(s, limit)
global strdup:function weak, strndup:function weak
strdup:
        mov     ecx, -1
        jmp     strndup.copy
strndup:
        mov     ecx, [esp+8]
.copy:  prologue
        push    ecx
        push    dword [ARG1]
        call    libc.strnlen
        mov     ebx, eax
        inc     eax
        push    eax
        call    libc.malloc
        test    eax, eax
        jz      .done
        mov     byte [eax+ebx], 0
        push    ebx
        push    dword [ARG1]
        push    eax
        call    libc.memmove
.done:  epilogue

; ---- Comparing ----

; strcmp(a, b) returns -1, 0 or 1, as glibc's does on i386.
global strcmp:function weak, strcoll:function weak, strncmp:function weak, libc.strncmp:function
strcoll:
strcmp:
        mov     ecx, -1
        jmp     strncmp.compare
libc.strncmp:
strncmp:
        mov     ecx, [esp+12]
.compare:
        push    esi
        mov     esi, [esp+8]
        mov     edx, [esp+12]
        jecxz   .equal
.next:  lodsb
        cmp     al, [edx]
        jne     .differ
        inc     edx
        test    al, al
        loopnz  .next
.equal: xor     eax, eax
        pop     esi
        ret
.differ:
        sbb     eax, eax
        or      eax, 1
        pop     esi
        ret

; strcasecmp(a, b) and strncasecmp(a, b, limit)
global strcasecmp:function weak, strncasecmp:function weak, libc.strncasecmp:function
strcasecmp:
        mov     ecx, -1
        jmp     strncasecmp.compare
libc.strncasecmp:
strncasecmp:
        mov     ecx, [esp+12]
.compare:
        prologue
        mov     esi, [ARG1]
        mov     edi, [ARG2]
        xor     eax, eax
        jecxz   .done
.next:  movzx   eax, byte [edi]
        call    libc.to_lower
        mov     ebx, eax
        movzx   eax, byte [esi]
        call    libc.to_lower
        sub     eax, ebx
        jnz     .done
        inc     esi
        inc     edi
        test    ebx, ebx
        loopnz  .next
.done:  epilogue

; ---- Searching ----

; strrchr(s, c)
global strrchr:function weak, libc.strrchr:function
libc.strrchr:
strrchr:
        mov     ecx, [esp+4]
        xor     eax, eax
.next:  mov     dl, [ecx]
        cmp     dl, [esp+8]
        cmove   eax, ecx
        inc     ecx
        test    dl, dl
        jnz     .next
        ret

; strstr(text, part)
global strstr:function weak
strstr:
        push    esi
        mov     eax, [esp+8]
        mov     esi, [esp+12]
.try:   xor     ecx, ecx
.next:  mov     dl, [esi+ecx]
        test    dl, dl
        jz      .done
        inc     ecx
        cmp     dl, [eax+ecx-1]
        je      .next
        inc     eax
        cmp     byte [eax+ecx-2], 0
        jne     .try
        xor     eax, eax
.done:  pop     esi
        ret

; strspn(s, set)
global strspn:function weak
strspn:
        mov     eax, [esp+4]
        mov     ecx, [esp+8]
        call    string.skip_members
        sub     eax, [esp+4]
        ret

; strcspn(s, set)
global strcspn:function weak
strcspn:
        mov     eax, [esp+4]
        mov     ecx, [esp+8]
        call    string.find_member
        sub     eax, [esp+4]
        ret

; strpbrk(s, set)
global strpbrk:function weak
strpbrk:
        mov     eax, [esp+4]
        mov     ecx, [esp+8]
        call    string.find_member
        cmp     byte [eax], 0
        jne     .done
        xor     eax, eax
.done:  ret

; strtok(s, separators) and strtok_r(s, separators, &rest)
global strtok:function weak, strtok_r:function weak
strtok:
        mov     edx, strtok_r.rest
        jmp     strtok_r.token
strtok_r:
        mov     edx, [esp+12]
.token: prologue
        mov     ebx, edx
        mov     eax, [ARG1]
        test    eax, eax
        jnz     .skip
        mov     eax, [ebx]
.skip:  mov     ecx, [ARG2]
        call    string.skip_members
        xor     esi, esi
        cmp     byte [eax], 0
        je      .done
        mov     esi, eax
        call    string.find_member
        cmp     byte [eax], 0
        je      .done
        mov     byte [eax], 0
        inc     eax
.done:  mov     [ebx], eax
        mov     eax, esi
        epilogue
section .bss
.rest:  resd    1
section .text

; strsep(&rest, separators)
global strsep:function weak
strsep:
        prologue
        mov     ebx, [ARG1]
        mov     esi, [ebx]
        test    esi, esi
        jz      .done
        mov     eax, esi
        mov     ecx, [ARG2]
        call    string.find_member
        mov     dword [ebx], 0
        cmp     byte [eax], 0
        je      .done
        mov     byte [eax], 0
        inc     eax
        mov     [ebx], eax
.done:  mov     eax, esi
        epilogue

; Move eax along a string to the first byte that is not, or that is, in the string at ecx. Both
; stop at the NUL, and preserve ecx.
global string.skip_members:function, string.find_member:function
string.skip_members:
        mov     dh, 0
        jmp     string.find_member.scan
string.find_member:
        mov     dh, 1
.scan:  push    esi
        dec     eax
.next:  inc     eax
        cmp     byte [eax], 0
        je      .done
        mov     esi, ecx
.member:
        mov     dl, [esi]
        inc     esi
        test    dl, dl
        jz      .compare
        cmp     dl, [eax]
        jne     .member
        mov     dl, 1
.compare:
        cmp     dl, dh
        jne     .next
.done:  pop     esi
        ret
