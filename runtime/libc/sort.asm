; qsort and bsearch. qsort is a merge sort, as glibc's is, so equal elements keep their order.

extern libc.fatal, libc.free, libc.malloc

%include "libc/frame.inc"

; The frame of qsort, which the recursion shares.
%define ELEMENT_SIZE ARG3
%define COMPARE      ARG4
%define SPARE        ebp-16             ; room to merge into

; qsort(array, count, size, compare)
global qsort:function weak
qsort:
        prologue
        mov     eax, [ARG2]
        cmp     eax, 2
        jb      .done
        mul     dword [ELEMENT_SIZE]
        push    eax
        call    libc.malloc
        mov     [SPARE], eax
        test    eax, eax
        jz      .no_memory
        mov     esi, [ARG1]
        mov     ecx, [ARG2]
        call    sort.range
        call    libc.free               ; SPARE is on top of the stack
.done:  epilogue
.no_memory:
        mov     eax, .message
        jmp     libc.fatal
section .rodata
.message:
        db      "qsort(): out of memory", 10, 0
section .text

%define RIGHT_END esp
%define LEFT_END  esp+4
%define START     esp+8

; Sorts the ecx elements at esi.
sort.range:
        cmp     ecx, 2
        jb      .done
        push    esi
        mov     eax, ecx
        shr     eax, 1
        mov     edx, [ELEMENT_SIZE]
        imul    edx, eax
        add     edx, esi
        push    edx
        mov     edx, [ELEMENT_SIZE]
        imul    edx, ecx
        add     edx, esi
        push    edx
        sub     ecx, eax
        push    ecx
        mov     ecx, eax
        call    sort.range
        pop     ecx
        mov     esi, [LEFT_END]
        call    sort.range

        mov     esi, [START]            ; the next of the left half
        mov     ebx, [LEFT_END]         ; the next of the right half
        mov     edi, [SPARE]
.merge: mov     eax, [COMPARE]
        mov     ecx, esi
        mov     edx, ebx
        call    sort.compare
        mov     ecx, [ELEMENT_SIZE]
        test    eax, eax
        jg      .right
        rep movsb
        cmp     esi, [LEFT_END]
        jb      .merge
        jmp     .copy_back              ; the rest of the right half is in its place
.right: xchg    esi, ebx
        rep movsb
        xchg    esi, ebx
        cmp     ebx, [RIGHT_END]
        jb      .merge
        mov     ecx, [LEFT_END]
        sub     ecx, esi
        rep movsb
.copy_back:
        mov     esi, [SPARE]
        mov     ecx, edi
        sub     ecx, esi
        mov     edi, [START]
        rep movsb
        add     esp, 12
.done:  ret

; bsearch(key, array, count, size, compare)
global bsearch:function weak
bsearch:
        prologue
        xor     esi, esi                ; the key is at an index from esi up to edi
        mov     edi, [ARG3]
.next:  xor     eax, eax
        cmp     esi, edi
        jae     .done
        lea     ebx, [esi+edi]
        shr     ebx, 1
        mov     edx, [ARG4]
        imul    edx, ebx
        add     edx, [ARG2]
        push    edx
        mov     ecx, [ARG1]
        mov     eax, [ARG4+4]
        call    sort.compare
        test    eax, eax
        pop     eax
        jz      .done
        cmovs   edi, ebx
        js      .next
        lea     esi, [ebx+1]
        jmp     .next
.done:  epilogue

; Calls the function at eax with the arguments ecx and edx, on a stack aligned as gcc expects.
global sort.compare:function
sort.compare:
        push    ebp
        mov     ebp, esp
        and     esp, -16
        sub     esp, 8
        push    edx
        push    ecx
        call    eax
        leave
        ret
