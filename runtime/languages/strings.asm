; The strings of neo-gorm and LisC: values of any length, shared by counting references.
;
; A string is a header. An owner's bytes follow its header; a view has a header only, and holds a
; reference to the owner whose bytes it shows. Appending writes after the last byte that anyone can
; see, so it needs no copy even while others hold the shorter string: the result is a view. Adding
; to a string therefore takes constant time on average, wherever the string is kept or passed.
;
; A routine that gives a string takes over the caller's reference to its first argument.

extern heap.allocate, heap.copy, heap.exhausted, heap.free, lib.write

%define REFERENCES 0                    ; 0 for a literal, which has just these three fields
%define LENGTH 4
%define BYTES 8
%define SIZE 12                         ; of the heap block
%define USED 16                         ; an owner's bytes in use; in a view, as many as it found
%define HEADER 20

%define STDOUT 1

; retain(s)
global string.retain:function
string.retain:
        mov     eax, [esp+4]
        cmp     dword [eax+REFERENCES], 0
        je      .done
        inc     dword [eax+REFERENCES]
.done:  ret

; release(s). string.drop takes s in eax.
global string.release:function, string.drop:function
string.release:
        mov     eax, [esp+4]
string.drop:
        cmp     dword [eax+REFERENCES], 1
        jb      .done
        je      .free
        dec     dword [eax+REFERENCES]
.done:  ret
.free:  mov     ecx, [eax+BYTES]
        sub     ecx, HEADER
        mov     edx, [eax+SIZE]
        cmp     ecx, eax
        je      heap.free
        push    ecx
        mov     edx, [eax+LENGTH]
        cmp     edx, [ecx+USED]
        jne     .view
        mov     edx, [eax+USED]         ; the longest view gives back the bytes that it added
        mov     [ecx+USED], edx
.view:  mov     edx, [eax+SIZE]
        call    heap.free
        pop     eax
        jmp     string.drop

; release_all(array, count)
global string.release_all:function
string.release_all:
        push    ebx
        mov     ebx, [esp+12]
.next:  mov     eax, [esp+8]
        mov     eax, [eax+ebx*4-4]
        call    string.drop
        dec     ebx
        jnz     .next
        pop     ebx
        ret

; append(s, other)
global string.append:function
string.append:
        mov     eax, [esp+8]
        mov     edx, [eax+BYTES]
        mov     ecx, [eax+LENGTH]
        mov     eax, [esp+4]
        jmp     string.add

; append_bytes(s, address, count). string.add takes them in eax, edx and ecx.
global string.append_bytes:function, string.add:function
string.append_bytes:
        mov     eax, [esp+4]
        mov     edx, [esp+8]
        mov     ecx, [esp+12]
string.add:
        push    edx
        call    string.extend
        xchg    eax, [esp]
        call    heap.copy
        pop     eax
        ret

; append_byte(s, byte, count) appends the byte that many times.
global string.append_byte:function
string.append_byte:
        mov     eax, [esp+4]
        mov     ecx, [esp+12]
        test    ecx, ecx
        jle     .done
        call    string.extend
        push    eax
        mov     al, [esp+12]
.next:  mov     [edx+ecx-1], al
        dec     ecx
        jnz     .next
        pop     eax
.done:  ret

; Makes the string eax longer by ecx bytes, for the caller to write at edx. Keeps ecx.
global string.extend:function
string.extend:
        test    ecx, ecx
        jz      .done
        push    ecx
        push    ebx
        push    esi
        mov     ebx, eax
        add     ecx, [ebx+LENGTH]
        js      heap.exhausted
        cmp     dword [ebx+REFERENCES], 0
        je      .move
        mov     esi, [ebx+BYTES]
        sub     esi, HEADER             ; the owner
        mov     edx, [ebx+LENGTH]
        cmp     edx, [esi+USED]
        jne     .move
        lea     edx, [ecx+HEADER]
        cmp     edx, [esi+SIZE]
        ja      .move
        cmp     dword [ebx+REFERENCES], 1
        je      .grow

        mov     eax, HEADER             ; others hold it, so make a view
        call    heap.allocate
        dec     dword [ebx+REFERENCES]
        inc     dword [esi+REFERENCES]
        mov     dword [eax+REFERENCES], 1
        mov     [eax+SIZE], edx
        mov     edx, [ebx+BYTES]
        mov     [eax+BYTES], edx
        mov     edx, [ebx+LENGTH]
        mov     [eax+LENGTH], edx
        mov     [eax+USED], edx
        jmp     .grow
.move:  call    string.move
        mov     esi, eax
.grow:  mov     ecx, [esp+8]
        mov     edx, [eax+LENGTH]
        add     edx, [eax+BYTES]
        add     [eax+LENGTH], ecx
        add     [esi+USED], ecx
        pop     esi
        pop     ebx
        add     esp, 4
.done:  ret

; Gives a copy of the string eax that nobody shares, with room for ecx bytes and some to spare.
global string.move:function
string.move:
        push    ebx
        mov     ebx, eax
        mov     eax, ecx
        shr     eax, 2
        lea     eax, [eax+ecx+HEADER]
        call    heap.allocate
        push    eax
        mov     dword [eax+REFERENCES], 1
        mov     [eax+SIZE], edx
        mov     ecx, [ebx+LENGTH]
        mov     [eax+LENGTH], ecx
        mov     [eax+USED], ecx
        lea     edx, [eax+HEADER]
        mov     [eax+BYTES], edx
        mov     eax, [ebx+BYTES]
        call    heap.copy
        mov     eax, ebx
        call    string.drop
        pop     eax
        pop     ebx
        ret

; set_byte(s, index, byte). A zero ends the string there; at the end, any other byte is appended.
global string.set_byte:function
string.set_byte:
        mov     eax, [esp+4]
        mov     ecx, [eax+LENGTH]
        cmp     ecx, [esp+8]
        je      .at_end
        cmp     dword [eax+REFERENCES], 1
        jne     .copy
        mov     edx, [eax+BYTES]
        cmp     dword [edx-HEADER+REFERENCES], 1
        je      .store
.copy:  call    string.move
.store: mov     edx, [esp+8]
        mov     cl, [esp+12]
        test    cl, cl
        jz      .cut
        add     edx, [eax+BYTES]
        mov     [edx], cl
        ret
.cut:   mov     [eax+LENGTH], edx
        mov     ecx, [eax+BYTES]
        mov     [ecx-HEADER+USED], edx
        ret
.at_end:
        cmp     byte [esp+12], 0
        je      .done
        mov     ecx, 1
        call    string.extend
        mov     cl, [esp+12]
        mov     [edx], cl
.done:  ret

; differ(a, b) is 0 if they are equal, and quick where their lengths are not.
global string.differ:function
string.differ:
        mov     eax, [esp+4]
        mov     edx, [esp+8]
        mov     eax, [eax+LENGTH]
        sub     eax, [edx+LENGTH]
        jz      string.compare
        ret

; compare(a, b) is negative if a comes first, 0 if they are equal, and else positive.
global string.compare:function
string.compare:
        push    esi
        push    edi
        mov     esi, [esp+12]
        mov     edi, [esp+16]
        mov     ecx, [esi+LENGTH]
        mov     eax, ecx
        sub     eax, [edi+LENGTH]       ; the answer if one is the start of the other
        jle     .shorter
        sub     ecx, eax
.shorter:
        mov     esi, [esi+BYTES]
        mov     edi, [edi+BYTES]
        add     esi, ecx
        add     edi, ecx
        neg     ecx
        jz      .done
.next:  mov     dl, [esi+ecx]
        cmp     dl, [edi+ecx]
        jne     .differ
        inc     ecx
        jnz     .next
        jmp     .done
.differ:
        sbb     eax, eax
        or      eax, 1
.done:  pop     edi
        pop     esi
        ret

; print(s)
global string.print:function
string.print:
        mov     eax, [esp+4]
        mov     ecx, [eax+BYTES]
        mov     edx, [eax+LENGTH]
        mov     eax, STDOUT
        test    edx, edx
        jnz     lib.write
        ret

global string.empty:object
section .rodata
string.empty:
        dd      0, 0, 0
section .text
