; The allocator: segregated free lists with boundary tags, as in Doug Lea's malloc.
;
; A block is 16-aligned, and its size, a multiple of 16, includes the 4-byte header before it. So
; a request has the same slack as under glibc. A free block holds the links of its list and, in its
; last word, its size, which lets the next block find it. Free neighbours are always merged. New
; blocks are cut from the top, the unused end of the heap, which grows with brk. A large block is a
; mapping of its own.
;
; The sanitizer hooks the libc.* entry points, so they call only the malloc.* routines.

extern libc.fatal, sys.errno

%include "libc/frame.inc"

; Offsets from a block's address.
%define HEADER -4                       ; the size, and the three flags
%define PREVIOUS_SIZE -8                ; if the previous block is free
%define NEXT 0                          ; in a free block: the next in its list
%define LINK 4                          ; in a free block: the address of the pointer to it

%define IN_USE 1
%define PREVIOUS_FREE 2
%define MAPPED 4

%define ALIGNMENT 16
%define PAGE 4096
%define GROWTH 0x20000
%define LARGE 0x100000
%define TOO_LARGE 0x7fff0000
%define ENOMEM 12

; malloc(size)
global malloc:function weak, libc.malloc:function
libc.malloc:
malloc:
        prologue
        mov     eax, [ARG1]
        call    malloc.allocate
        epilogue

; free(block)
global free:function weak, libc.free:function
libc.free:
free:
        prologue
        mov     esi, [ARG1]
        test    esi, esi
        jz      .done
        call    malloc.check
        call    malloc.release
.done:  epilogue

; calloc(count, size)
global calloc:function weak, libc.calloc:function
libc.calloc:
calloc:
        prologue
        mov     eax, [ARG1]
        mul     dword [ARG2]
        sbb     edx, edx
        or      eax, edx                ; a product that overflows is too large
        push    eax
        call    malloc.allocate
        pop     ecx
        test    eax, eax
        jz      .done
        test    byte [eax+HEADER], MAPPED
        jnz     .done                   ; a new mapping is all zeros
        mov     edx, eax
        mov     edi, eax
        add     ecx, 3
        shr     ecx, 2
        xor     eax, eax
        rep stosd
        mov     eax, edx
.done:  epilogue

; realloc(block, size)
global realloc:function weak, libc.realloc:function
libc.realloc:
realloc:
        prologue
        mov     esi, [ARG1]
        mov     eax, [ARG2]
        test    esi, esi
        jz      .new
        call    malloc.check
        test    eax, eax
        jz      .release
        cmp     eax, TOO_LARGE
        ja      .new
        call    malloc.resize
        mov     eax, [ARG1]
        jnc     .done
        mov     eax, [ARG2]
        mov     ecx, eax
        shr     ecx, 2
        cmp     eax, LARGE
        jb      .move
        add     eax, ecx                ; room to grow, so that small steps do not each copy it all
        call    malloc.allocate
        test    eax, eax
        jnz     .copy
        mov     eax, [ARG2]
.move:  call    malloc.allocate
        test    eax, eax
        jz      .done
.copy:  mov     esi, [ARG1]
        call    malloc.capacity
        mov     edx, [ARG2]
        add     edx, 3
        cmp     ecx, edx
        cmova   ecx, edx
        shr     ecx, 2
        mov     edi, eax
        rep movsd
        mov     esi, [ARG1]
.release:
        push    eax
        call    malloc.release
        pop     eax
.done:  epilogue
.new:   call    malloc.allocate
        jmp     .done

; memalign(alignment, size) takes a block with room to spare, and frees what lies before the
; aligned address. The alignment is a power of two.
global memalign:function weak, aligned_alloc:function weak, libc.memalign:function
libc.memalign:
aligned_alloc:
memalign:
        prologue
        mov     eax, [ARG2]
        add     eax, [ARG1]
        sbb     edx, edx
        or      eax, edx
        call    malloc.from_heap
        mov     esi, eax
        mov     ecx, [ARG1]
        cmp     ecx, ALIGNMENT
        jbe     .done
        dec     ecx
        neg     eax
        and     ecx, eax                ; the distance to the aligned address
        mov     eax, esi
        jz      .done
        add     eax, ecx
        push    eax
        call    malloc.split
        call    malloc.release
        pop     eax
.done:  epilogue

; posix_memalign(&block, alignment, size)
global posix_memalign:function weak
posix_memalign:
        mov     ecx, [esp+8]
        mov     eax, 22                 ; EINVAL
        lea     edx, [ecx-1]
        test    ecx, edx
        jnz     .done
        cmp     ecx, 4
        jb      .done
        push    dword [esp+12]
        push    ecx
        call    libc.memalign
        add     esp, 8
        mov     ecx, eax
        mov     eax, ENOMEM
        jecxz   .done
        mov     eax, [esp+4]
        mov     [eax], ecx
        xor     eax, eax
.done:  ret

; ---- The heap. These routines may change every register but ebp. ----

global malloc.allocate:function, malloc.from_heap:function, malloc.release:function, malloc.resize:function, malloc.split:function, malloc.capacity:function, malloc.check:function

; Returns a block of at least eax bytes, or 0.
malloc.allocate:
        cmp     eax, LARGE
        jae     malloc.map
malloc.from_heap:
        cmp     eax, TOO_LARGE
        ja      malloc.fail
        lea     ebx, [eax+4+ALIGNMENT-1]
        and     ebx, -ALIGNMENT
        mov     eax, ebx
        call    malloc.list_for
        mov     esi, [malloc.lists+ecx*4]
        jmp     .test
.fit:   mov     eax, [esi+HEADER]       ; first fit in the list for this size
        cmp     eax, ebx
        jae     .take
        mov     esi, [esi+NEXT]
.test:  test    esi, esi
        jnz     .fit
.larger:                                ; any block in a later list is large enough
        mov     eax, -2
        shl     eax, cl
        and     eax, [malloc.used_lists]
        jz      .from_top
        bsf     ecx, eax
        mov     esi, [malloc.lists+ecx*4]
        test    esi, esi
        jnz     .take
        btr     [malloc.used_lists], ecx
        jmp     .larger
.take:  call    malloc.unlink
        mov     eax, [esi+HEADER]
        and     dword [esi+eax+HEADER], ~PREVIOUS_FREE
        or      dword [esi+HEADER], IN_USE
        push    esi
        call    malloc.trim
        pop     eax
        ret
.from_top:
        call    malloc.grow
        jc      malloc.fail
        mov     eax, [malloc.top]
        add     [malloc.top], ebx
        or      ebx, IN_USE
        mov     [eax+HEADER], ebx
        ret

malloc.fail:
        mov     dword [sys.errno], ENOMEM
        xor     eax, eax
        ret

; Gives the block a mapping, with its header at the end of the first 16 bytes.
malloc.map:
        cmp     eax, TOO_LARGE
        ja      malloc.fail
        lea     esi, [eax+ALIGNMENT+PAGE-1]
        and     esi, -PAGE
        push    0
        push    -1
        push    0x22                    ; private and anonymous
        push    3                       ; to read and write
        push    esi
        push    0
        mov     ebx, esp
        mov     eax, 90                 ; mmap
        int     0x80
        add     esp, 24
        cmp     eax, -PAGE
        ja      malloc.fail
        add     eax, ALIGNMENT
        or      esi, MAPPED|IN_USE
        mov     [eax+HEADER], esi
        ret

; Makes sure that the top has ebx bytes, or sets the carry flag. Preserves ebx and esi.
malloc.grow:
        mov     eax, [malloc.limit]
        sub     eax, [malloc.top]
        cmp     eax, ebx
        jae     .done
        mov     edi, ebx
        xor     ebx, ebx
        mov     eax, 45                 ; brk
        int     0x80
        mov     edx, eax
        lea     ebx, [eax+edi+GROWTH+PAGE-1]
        and     ebx, -PAGE
        mov     eax, 45
        int     0x80
        xchg    ebx, edi
        cmp     eax, edi
        stc
        jne     .done
        xchg    eax, [malloc.limit]
        cmp     eax, edx
        je      .done
        mov     eax, [malloc.top]       ; the program has moved the break, so start a new stretch
        test    eax, eax
        jz      .start
        mov     dword [eax+HEADER], IN_USE      ; nothing merges past the end of the old one
.start: add     edx, 4+ALIGNMENT-1
        and     edx, -ALIGNMENT
        mov     [malloc.top], edx
        clc
.done:  ret

; Frees the block at esi.
malloc.release:
        mov     ebx, [esi+HEADER]
        test    ebx, MAPPED
        jnz     .unmap
        and     dword [esi+HEADER], ~IN_USE
        mov     eax, ebx
        and     ebx, -ALIGNMENT
        lea     edi, [esi+ebx]          ; the next block
        test    eax, PREVIOUS_FREE
        jz      .next
        sub     esi, [esi+PREVIOUS_SIZE]
        call    malloc.unlink
.next:  cmp     edi, [malloc.top]
        je      .join_top
        test    byte [edi+HEADER], IN_USE
        jnz     .insert
        xchg    esi, edi
        call    malloc.unlink
        add     esi, [esi+HEADER]
        xchg    esi, edi
.insert:
        mov     eax, edi
        sub     eax, esi
        mov     [esi+HEADER], eax
        mov     [edi+PREVIOUS_SIZE], eax
        or      dword [edi+HEADER], PREVIOUS_FREE
        call    malloc.list_for
        bts     [malloc.used_lists], ecx
        lea     ecx, [malloc.lists+ecx*4]
        mov     eax, [ecx]
        mov     [ecx], esi
        mov     [esi+NEXT], eax
        mov     [esi+LINK], ecx
        test    eax, eax
        jz      .done
        mov     [eax+LINK], esi
.done:  ret
.join_top:
        mov     [malloc.top], esi
        ret
.unmap: mov     ecx, ebx
        and     ecx, -ALIGNMENT
        lea     ebx, [esi-ALIGNMENT]
        mov     eax, 91                 ; munmap
        int     0x80
        ret

; Makes the block at esi hold eax bytes where it stands, or sets the carry flag.
malloc.resize:
        test    byte [esi+HEADER], MAPPED
        jz      .in_heap
        call    malloc.capacity
        cmp     ecx, eax
        jb      .done
        shr     ecx, 1
        cmp     eax, ecx                ; one that would be half empty moves
.done:  ret
.in_heap:
        lea     ebx, [eax+4+ALIGNMENT-1]
        and     ebx, -ALIGNMENT
        mov     ecx, [esi+HEADER]
        and     ecx, -ALIGNMENT
        cmp     ecx, ebx
        jae     .trim
        lea     edi, [esi+ecx]
        cmp     edi, [malloc.top]
        stc
        jne     .done
        sub     ebx, ecx                ; the last block grows into the top
        push    edi
        call    malloc.grow
        pop     edi
        jc      .done
        cmp     edi, [malloc.top]
        stc
        jne     .done
        add     [malloc.top], ebx
        add     [esi+HEADER], ebx
        ret
.trim:  call    malloc.trim
        clc
        ret

; Frees all but the first ebx bytes of the block at esi.
malloc.trim:
        mov     eax, [esi+HEADER]
        sub     eax, ebx
        cmp     eax, ALIGNMENT
        jb      .done
        mov     ecx, ebx
        call    malloc.split
        add     esi, ecx
        jmp     malloc.release
.done:  ret

; Cuts the block at esi, which is in use, into two such, the first of ecx bytes.
malloc.split:
        mov     eax, [esi+HEADER]
        and     eax, -ALIGNMENT
        sub     eax, ecx
        sub     [esi+HEADER], eax
        or      eax, IN_USE
        mov     [esi+ecx+HEADER], eax
        ret

; Takes the free block at esi out of its list. Changes only eax and ecx.
malloc.unlink:
        mov     eax, [esi+NEXT]
        mov     ecx, [esi+LINK]
        mov     [ecx], eax
        test    eax, eax
        jz      .done
        mov     [eax+LINK], ecx
.done:  ret

; Sets ecx to the list for blocks of eax bytes: one for each size below 256, then one for each
; power of two.
malloc.list_for:
        mov     ecx, eax
        shr     ecx, 4
        cmp     ecx, 16
        jb      .done
        bsr     ecx, ecx
        add     ecx, 16-4
        cmp     ecx, 31
        jbe     .done
        mov     ecx, 31
.done:  ret

; Sets ecx to the number of bytes that the block at esi can hold.
malloc.capacity:
        mov     ecx, [esi+HEADER]
        and     ecx, -ALIGNMENT
        sub     ecx, 4
        test    byte [esi+HEADER], MAPPED
        jz      .done
        sub     ecx, ALIGNMENT-4
.done:  ret

; Ends the program if esi is plainly not a block in use. Changes only ecx.
malloc.check:
        test    esi, ALIGNMENT-1
        jnz     .invalid
        mov     ecx, [esi+HEADER]
        test    ecx, IN_USE
        jz      .invalid
        test    ecx, MAPPED
        jnz     .done
        and     ecx, -ALIGNMENT
        jz      .invalid
        add     ecx, esi
        jc      .invalid
        cmp     ecx, [malloc.top]
        ja      .invalid
.done:  ret
.invalid:
        mov     eax, .message
        jmp     libc.fatal
section .rodata
.message:
        db      "free(): invalid pointer: the block was freed already, is not from malloc, "
        db      "or was damaged by an overrun", 10, 0

section .bss
malloc.top:
        resd    1                       ; the address that the next new block gets
malloc.limit:
        resd    1                       ; the break, as it was last set here
malloc.used_lists:
        resd    1                       ; a bit for each list that may hold a block
malloc.lists:
        resd    32
section .text
