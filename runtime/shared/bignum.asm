; Unsigned integers of many words, for exact conversion between binary and decimal.
; A number is ebx 32-bit words at esi, the lowest first and the highest not zero. The routines
; change it in place, keep ebx up to date, and overwrite eax, ecx and edx.

%define BILLION 1000000000

; Multiplies by ecx, and adds eax.
global bignum.multiply_add:function
bignum.multiply_add:
        push    esi
        push    edi
        lea     edx, [esi+ebx*4]
        push    edx                     ; where the words end
        mov     edi, eax                ; the carry
        jmp     .test
.word:  mov     eax, [esi]
        mul     ecx
        add     eax, edi
        adc     edx, 0
        mov     [esi], eax
        mov     edi, edx
        add     esi, 4
.test:  cmp     esi, [esp]
        jb      .word
        test    edi, edi
        jz      .done
        mov     [esi], edi
        inc     ebx
.done:  pop     edx
        pop     edi
        pop     esi
        ret

; Divides a number that is not zero by ecx. Returns the remainder in edx.
global bignum.divide:function
bignum.divide:
        push    edi
        mov     edi, ebx
        xor     edx, edx
.word:  mov     eax, [esi+edi*4-4]
        div     ecx
        mov     [esi+edi*4-4], eax
        dec     edi
        jnz     .word
        cmp     dword [esi+ebx*4-4], 1
        sbb     ebx, 0                  ; one word fewer if the highest is now zero
        pop     edi
        ret

; Multiplies by 10 to the power of eax, which may be negative. If that loses anything, the lowest
; bit is set, so the caller must leave spare bits below those that it needs.
global bignum.scale:function
bignum.scale:
        push    edi
        mov     edi, eax
        test    edi, edi
        jg      .up
        jz      .done
        neg     edi
.down:  mov     ecx, BILLION
        sub     edi, 9
        jns     .divide
        mov     ecx, [.powers+edi*4+36]
.divide:
        call    bignum.divide
        test    edx, edx
        setnz   dl
        or      [esi], dl               ; odd, so the next division by a power of ten loses too
        test    edi, edi
        jg      .down
        jmp     .done
.up:    mov     ecx, BILLION
        sub     edi, 9
        jns     .multiply
        mov     ecx, [.powers+edi*4+36]
.multiply:
        xor     eax, eax
        call    bignum.multiply_add
        test    edi, edi
        jg      .up
.done:  pop     edi
        ret
section .rodata
.powers:
        dd      1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000
section .text

; Sets ecx to the bitwise OR of the lowest eax words: zero only if they all are.
global bignum.low_words:function
bignum.low_words:
        xor     ecx, ecx
        jmp     .test
.word:  or      ecx, [esi+eax*4]
.test:  dec     eax
        jns     .word
        ret
