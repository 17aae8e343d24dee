; rand and srand, with glibc's sequence: an additive lagged Fibonacci generator, in which each
; word is the sum of those 31 and 3 places before it.

%define WORDS 31
%define LAG 3
%define MODULUS 2147483647

global rand:function weak, random:function weak, srand:function weak, srandom:function weak

; rand()
random:
rand:
        cmp     dword [random.seeded], 0
        jne     random.next
        mov     eax, 1
        call    random.seed
random.next:
        mov     ecx, [random.position]
        mov     eax, [random.state+ecx*4]
        lea     edx, [ecx+1]
        cmp     edx, WORDS
        jb      .moved
        xor     edx, edx
.moved: mov     [random.position], edx
        sub     ecx, WORDS-LAG
        jae     .add
        add     ecx, WORDS
.add:   add     eax, [random.state+ecx*4]
        mov     [random.state+ecx*4], eax
        shr     eax, 1
        ret

; srand(seed) fills the state from a Lehmer generator, and discards ten rounds.
srandom:
srand:
        mov     eax, [esp+4]
random.seed:
        push    ebx
        cmp     eax, 1
        adc     eax, 0                  ; 0 counts as 1
        xor     ebx, ebx
        mov     [random.position], ebx
        mov     [random.seeded], eax
.fill:  mov     [random.state+ebx*4], eax
        mov     ecx, 16807
        imul    ecx
        mov     ecx, MODULUS
        idiv    ecx
        lea     eax, [edx+ecx]
        test    edx, edx
        cmovns  eax, edx
        inc     ebx
        cmp     ebx, WORDS
        jb      .fill
        mov     ebx, 10*WORDS
.discard:
        call    random.next
        dec     ebx
        jnz     .discard
        pop     ebx
        ret

section .bss
random.seeded:
        resd    1
random.position:
        resd    1
random.state:
        resd    WORDS
section .text
