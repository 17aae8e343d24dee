; Memory for the strings and large arrays of neo-gorm and LisC.
;
; A small block's size is a power of two, and each size has a list of free blocks. An empty list is
; refilled by halving a block of the next size. A large block is a mapping of its own, and goes
; back to the system when it is freed. Blocks have no header: whoever frees one says its size.

extern checks.fail_at_site

%define SMALLEST 32
%define LARGEST 0x100000

; Allocates at least eax bytes. Returns the block in eax, and its real size in edx.
global heap.allocate:function
heap.allocate:
        cmp     eax, LARGEST
        ja      heap.map
        dec     eax
        or      eax, SMALLEST-1
        bsr     ecx, eax
        mov     eax, [heap.free_lists+ecx*4]
        test    eax, eax
        jz      .refill
        mov     edx, [eax]
        mov     [heap.free_lists+ecx*4], edx
        mov     edx, 2
        shl     edx, cl
        ret
.refill:
        mov     eax, 2
        shl     eax, cl
        cmp     eax, LARGEST
        je      heap.map
        add     eax, eax
        call    heap.allocate
        shr     edx, 1
        push    eax
        push    edx
        add     eax, edx
        call    heap.free
        pop     edx
        pop     eax
        ret

; Frees the block at eax, of edx bytes: the size asked for, or the real one.
global heap.free:function
heap.free:
        cmp     edx, LARGEST
        ja      .unmap
        lea     ecx, [edx-1]
        or      ecx, SMALLEST-1
        bsr     ecx, ecx
        mov     edx, [heap.free_lists+ecx*4]
        mov     [eax], edx
        mov     [heap.free_lists+ecx*4], eax
        ret
.unmap: push    ebx
        mov     ebx, eax
        mov     ecx, edx
        mov     eax, 91                 ; munmap
        int     0x80
        pop     ebx
        ret

; For each power of two, the first free block. A free block starts with the address of the next.
global heap.free_lists:object
section .bss
heap.free_lists:
        resd    20
section .text

; As heap.allocate, but from the system, so the block is all zeros.
global heap.map:function
heap.map:
        test    eax, eax
        js      heap.exhausted
        push    ebx
        mov     edx, eax
        push    0
        push    -1
        push    0x22                    ; private and anonymous
        push    3                       ; to read and write
        push    edx
        push    0
        mov     ebx, esp
        mov     eax, 90                 ; mmap
        int     0x80
        add     esp, 24
        pop     ebx
        cmp     eax, -4096
        ja      heap.exhausted
        ret

global heap.exhausted:function
heap.exhausted:
        push    .message
        call    checks.fail_at_site
section .rodata
.message:
        db      "out of memory", 0
section .text

; new_array(bytes), all zeros.
global heap.new_array:function
heap.new_array:
        mov     eax, [esp+4]
        cmp     eax, LARGEST
        ja      heap.map
        call    heap.allocate
        mov     ecx, [esp+4]
        add     ecx, 7
        and     ecx, -8
        xorps   xmm0, xmm0
.clear: movsd   [eax+ecx-8], xmm0
        sub     ecx, 8
        jnz     .clear
        ret

; free_array(array, bytes)
global heap.free_array:function
heap.free_array:
        mov     eax, [esp+4]
        mov     edx, [esp+8]
        jmp     heap.free

; copy_array(to, from, bytes)
global heap.copy_array:function
heap.copy_array:
        mov     edx, [esp+4]
        mov     eax, [esp+8]
        mov     ecx, [esp+12]
        jmp     heap.copy

; Copies ecx bytes from eax to edx, the last first.
global heap.copy:function
heap.copy:
        sub     ecx, 8
        jb      .rest
.eight: movsd   xmm0, [eax+ecx]
        movsd   [edx+ecx], xmm0
        sub     ecx, 8
        jae     .eight
.rest:  add     ecx, 8
        jz      .done
        push    ebx
.one:   mov     bl, [eax+ecx-1]
        mov     [edx+ecx-1], bl
        dec     ecx
        jnz     .one
        pop     ebx
.done:  ret
