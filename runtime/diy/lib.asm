; Output and input of text and integers, and strings. Nothing is buffered: output survives a
; crash, and what a routine does not consume is still there for a raw read.
; docs/runtime.md describes the routines, and how a library file is divided into members.

extern lib.format_integer, lib.skip_to_digits, lib.write

%define STDOUT 1
%define EINTR 4

; ---- Output ----

; prints(s)
global _prints:function weak, prints:function weak
_prints:
prints:
        mov     ecx, [esp+4]
        mov     edx, -1
.next:  inc     edx
        cmp     byte [ecx+edx], 0
        jne     .next
        mov     eax, STDOUT
        call    lib.write
        ret

; println()
global _println:function weak, println:function weak
_println:
println:
        push    10
        mov     ecx, esp
        mov     eax, STDOUT
        mov     edx, 1
        call    lib.write
        pop     eax
        ret

; printi(i)
global _printi:function weak, printi:function weak
_printi:
printi:
        mov     eax, [esp+4]
        mov     ecx, esp
        sub     esp, 12
        call    lib.format_integer
        lea     edx, [esp+12]
        sub     edx, ecx
        mov     eax, STDOUT
        call    lib.write
        add     esp, 12
        ret

; printsp(n)
global _printsp:function weak, printsp:function weak
_printsp:
printsp:
        push    ebx
        mov     ebx, [esp+8]
        jmp     .test
.more:  mov     edx, 64
        cmp     edx, ebx
        jle     .write
        mov     edx, ebx
.write: sub     ebx, edx
        mov     ecx, .spaces
        mov     eax, STDOUT
        call    lib.write
.test:  test    ebx, ebx
        jg      .more
        pop     ebx
        ret
section .rodata
.spaces:
        times 64 db ' '
section .text

; ---- Input ----

; readb()
global _readb:function weak, readb:function weak
_readb:
readb:
        call    lib.read_byte
        test    eax, eax
        jns     .done
        xor     eax, eax
.done:  ret

; readln(buffer, size)
global _readln:function weak, readln:function weak, lib.readln:function
lib.readln:
_readln:
readln:
        mov     ecx, [esp+4]            ; where the next byte goes
        mov     edx, [esp+8]            ; the room left, counting that for the NUL
        test    edx, edx
        jle     .none
.next:  dec     edx
        jz      .end
        call    lib.read_byte
        cmp     eax, 13
        jne     .byte
        call    lib.read_byte           ; only the byte after a CR tells whether it ends the line
        cmp     eax, 10
        je      .end
        mov     [lib.unread], eax
        mov     eax, 13
.byte:  cmp     eax, 10
        je      .end
        test    eax, eax
        js      .input_ended
        mov     [ecx], al
        inc     ecx
        jmp     .next
.input_ended:
        cmp     ecx, [esp+4]
        jne     .end
        mov     byte [ecx], 0
.none:  xor     eax, eax
        ret
.end:   mov     byte [ecx], 0
        mov     eax, [esp+4]
        ret

; readi()
global _readi:function weak, readi:function weak
_readi:
readi:
        call    lib.read_line
        test    eax, eax
        jz      .input_ended
        push    eax
        call    lib.atoi
        pop     ecx
        ret
.input_ended:
        mov     eax, 0x80000000
        ret

; Consumes a whole line. Returns a static buffer with its first 65,535 bytes, or 0 if input ended.
global lib.read_line:function
lib.read_line:
        xor     ecx, ecx
.next:  call    lib.read_byte
        cmp     eax, 10
        je      .end
        test    eax, eax
        js      .input_ended
        mov     [.line+ecx], al
        cmp     ecx, 65535
        adc     ecx, 0                  ; stays put once the buffer is full
        jmp     .next
.input_ended:
        xor     eax, eax
        test    ecx, ecx
        jz      .done
.end:   mov     eax, .line
        mov     byte [eax+ecx], 0
.done:  ret
section .bss
.line:  resb    65536
section .text

; Returns the next byte of standard input, or -1 at its end. Changes no register but eax.
global lib.read_byte:function
lib.read_byte:
        mov     eax, [lib.unread]
        test    eax, eax
        jns     .put_back
        push    ebx
        push    ecx
        push    edx
        push    0
        xor     ebx, ebx
        mov     ecx, esp
        mov     edx, 1
.read:  mov     eax, 3                  ; read
        int     0x80
        cmp     eax, -EINTR
        je      .read
        cmp     eax, edx
        pop     eax
        je      .done
        mov     eax, -1
.done:  pop     edx
        pop     ecx
        pop     ebx
        ret
.put_back:
        mov     dword [lib.unread], -1
        ret

; A byte that was read and put back, or -1.
global lib.unread:object
section .data
lib.unread:
        dd      -1
section .text

; ---- Integers and text ----

; atoi(s)
global _atoi:function weak, atoi:function weak, lib.atoi:function
lib.atoi:
_atoi:
atoi:
        mov     ecx, [esp+4]
        call    lib.skip_to_digits
        push    edx
        xor     eax, eax
        jmp     .test
.digit: lea     eax, [eax+eax*4]
        lea     eax, [edx+eax*2]
        inc     ecx
.test:  movzx   edx, byte [ecx]
        sub     edx, '0'
        cmp     edx, 9
        jbe     .digit
        pop     edx
        imul    eax, edx
        ret

; itoa(i)
global _itoa:function weak, itoa:function weak
_itoa:
itoa:
        mov     eax, [esp+4]
        mov     ecx, .buffer+11
        mov     byte [ecx], 0
        call    lib.format_integer
        mov     eax, ecx
        ret
section .bss
.buffer:
        resb    12
section .text

; ---- Strings ----

; strlen(s)
global _strlen:function weak, strlen:function weak, lib.strlen:function
lib.strlen:
_strlen:
strlen:
        mov     ecx, [esp+4]
        mov     eax, -1
.next:  inc     eax
        cmp     byte [ecx+eax], 0
        jne     .next
        ret

; strcpy(to, from)
global _strcpy:function weak, strcpy:function weak, lib.strcpy:function
lib.strcpy:
_strcpy:
strcpy:
        mov     edx, [esp+4]
        mov     ecx, [esp+8]
        sub     edx, ecx
.next:  mov     al, [ecx]
        mov     [ecx+edx], al
        inc     ecx
        test    al, al
        jnz     .next
        mov     eax, [esp+4]
        ret

; strchr(s, c)
global _strchr:function weak, strchr:function weak
_strchr:
strchr:
        mov     eax, [esp+4]
        mov     dl, [esp+8]
.next:  mov     cl, [eax]
        cmp     cl, dl
        je      .done
        inc     eax
        test    cl, cl
        jnz     .next
        xor     eax, eax
.done:  ret

; strcmp(a, b): b[i] - a[i] where they first differ, which is the opposite sign to C's.
global _strcmp:function weak, strcmp:function weak
_strcmp:
strcmp:
        mov     ecx, [esp+4]
        mov     edx, [esp+8]
        sub     edx, ecx
.next:  movzx   eax, byte [ecx+edx]
        cmp     al, [ecx]
        jne     .differ
        inc     ecx
        test    eax, eax
        jnz     .next
        ret
.differ:
        movzx   ecx, byte [ecx]
        sub     eax, ecx
        ret

; strdup(s): asks for the break each time, since the program may move it too.
global _strdup:function weak, strdup:function weak
_strdup:
strdup:
        push    ebx
        push    dword [esp+8]
        call    lib.strlen
        lea     edx, [eax+8]
        and     edx, -8                 ; room for the NUL, in a size that keeps the break aligned
        xor     ebx, ebx
        mov     eax, 45                 ; brk
        int     0x80
        push    eax
        lea     ebx, [eax+edx]
        mov     eax, 45
        int     0x80
        cmp     eax, ebx
        mov     eax, 0
        jne     .done
        call    lib.strcpy
.done:  add     esp, 8
        pop     ebx
        ret

; Lets ld start a program whose compiler writes no underscores. Our linker needs no such help.
global _entry:function weak
extern entry:weak
_entry:
        jmp     entry
