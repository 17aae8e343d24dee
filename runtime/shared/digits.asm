; The decimal digits of a floating-point value, exactly and in integer arithmetic.
;
; digits.significant and digits.places take a finite value in xmm0, whose sign they ignore, and
; a buffer of 800 bytes at eax. They return a decimal:
;   eax  where in the buffer its ASCII digits start; the first and the last are not 0
;   ecx  how many there are: none for zero
;   edx  the place of the point: the value is 0.DIGITS times 10 to this power
; Ties round to the even digit. Both preserve ebx, esi, edi and ebp.

extern bignum.divide, bignum.low_words, bignum.scale

%define BUFFER_BYTES 800                ; a double has at most 767 significant digits
%define NUMBER_BYTES 512                ; those take 80 words, and its binary fraction 34 more

; Rounds the double to edx significant digits, from 1 up to a million.
global digits.significant:function
digits.significant:
        push    ebx
        push    edi
        push    edx
        mov     edi, eax
        mov     ebx, edx
        call    digits.unpack
        call    digits.places_needed
        call    digits.expand
        pop     ebx
        call    digits.round
        pop     edi
        pop     ebx
        ret

; Rounds the double to edx places after the point, from 0 up to a million.
global digits.places:function
digits.places:
        push    ebx
        push    edi
        push    edx
        mov     edi, eax
        lea     ebx, [edx+1]
        call    digits.unpack
        call    digits.expand
        pop     ebx
        add     ebx, edx
        call    digits.round
        pop     edi
        pop     ebx
        ret

; Returns "inf", "-inf" or "nan" for such a double in xmm0, or 0 for a finite one.
global digits.special:function
digits.special:
        sub     esp, 8
        movsd   [esp], xmm0
        pop     ecx
        pop     edx
        xor     eax, eax
        not     edx
        test    edx, 0x7ff00000
        jnz     .done
        mov     eax, .nan
        ucomisd xmm0, xmm0
        jp      .done
        mov     eax, .minus_infinity
        test    edx, edx
        jns     .done
        inc     eax
.done:  ret
section .rodata
.nan:   db      "nan", 0
.minus_infinity:
        db      "-inf", 0
section .text

; ---- The steps. Between them, a binary value is edx:eax times 2 to the power of ecx. ----

; The binary value of the double in xmm0.
global digits.unpack:function
digits.unpack:
        sub     esp, 8
        movsd   [esp], xmm0
        pop     eax
        pop     edx
        mov     ecx, edx
        and     edx, 0xfffff
        shr     ecx, 20
        and     ecx, 0x7ff
        jz      .subnormal
        or      edx, 0x100000
        dec     ecx
.subnormal:
        sub     ecx, 1074
        ret

; Turns ebx from a number of significant digits into a number of places that gives the binary
; value at least one digit more than that.
global digits.places_needed:function
digits.places_needed:
        push    esi
        bsr     esi, edx
        lea     esi, [esi+32]
        jnz     .highest_bit
        bsr     esi, eax
.highest_bit:
        add     esi, ecx
        imul    esi, esi, 78913         ; log10(2) times 2 to the 18th
        sar     esi, 18
        sub     ebx, esi
        pop     esi
        ret

; The decimal of the binary value, in the buffer at edi, cut off after ebx places (or before the
; point, if ebx is negative). What is cut off, unless zero, shows as one more digit, a 1.
global digits.expand:function
digits.expand:
        push    esi
        push    edi
        sub     esp, NUMBER_BYTES
        mov     esi, esp
        add     edi, BUFFER_BYTES
        call    digits.expand_in
        add     esp, NUMBER_BYTES
        pop     edi
        pop     esi
        ret

; The same in the caller's memory, which a long double needs more of: the buffer ends at edi, and
; the big number is built at esi.
global digits.expand_in:function
digits.expand_in:
        push    ebx
        push    esi
        push    edi
        push    ebp
        sub     esp, 8                  ; the places, and the length of the fraction
        mov     ebp, eax
        or      ebp, edx
        jz      .zero

        mov     ebp, ecx
        neg     ebp
        jns     .binary_places
        xor     ebp, ebp
.binary_places:
        cmp     ebx, ebp                ; there are only as many decimal places as binary ones
        jle     .places
        mov     ebx, ebp
.places:
        mov     [esp], ebx
        shr     ebp, 5
        inc     ebp
        mov     [esp+4], ebp
        shl     ebp, 5
        add     ecx, ebp

        mov     ebx, ecx                ; make the value a fixed-point number
        shr     ebx, 5
        mov     ebp, ebx
.clear: mov     dword [esi+ebp*4], 0
        dec     ebp
        jns     .clear
        xor     ebp, ebp
        shld    ebp, edx, cl
        shld    edx, eax, cl
        shl     eax, cl
        mov     [esi+ebx*4], eax
        mov     [esi+ebx*4+4], edx
        mov     [esi+ebx*4+8], ebp
        add     ebx, 4
.trim:  dec     ebx
        cmp     dword [esi+ebx*4-4], 0
        je      .trim

        mov     eax, [esp]
        call    bignum.scale
        mov     ebp, [esp+4]
        mov     eax, ebx
        cmp     eax, ebp
        jle     .fraction
        mov     eax, ebp
.fraction:
        call    bignum.low_words
        lea     esi, [esi+ebp*4]        ; keep the whole part
        sub     ebx, ebp
        mov     ebp, edi
        dec     edi
        test    ecx, ecx
        setnz   cl
        add     cl, '0'
        mov     [edi], cl
        call    digits.whole

        mov     eax, edi
        sub     ebp, edi
        lea     edx, [ebp-1]
        sub     edx, [esp]
        mov     ebx, ebp
        call    digits.round_down
.done:  add     esp, 8
        pop     ebp
        pop     edi
        pop     esi
        pop     ebx
        ret
.zero:  mov     eax, edi
        xor     ecx, ecx
        jmp     .done

; Writes the big number at esi in decimal, ending just before edi, and moves edi to the first
; digit. Uses up the number, which is zero if its length, ebx, is not positive.
global digits.whole:function
digits.whole:
        push    ebp
        jmp     .test
.nine:  mov     ecx, 1000000000
        call    bignum.divide
        mov     eax, edx
        mov     ecx, 10
        lea     ebp, [edi-9]
.digit: xor     edx, edx
        div     ecx
        add     dl, '0'
        dec     edi
        mov     [edi], dl
        test    eax, eax
        jnz     .digit
        test    ebx, ebx
        jz      .test
        cmp     edi, ebp                ; all but the leading group have nine digits
        ja      .digit
.test:  test    ebx, ebx
        jg      .nine
        pop     ebp
        ret

; Rounds the decimal to its first ebx digits, which may be none or fewer.
global digits.round:function
digits.round:
        cmp     ebx, ecx
        jge     .done
        test    ebx, ebx
        js      .zero
        cmp     byte [eax+ebx], '5'
        jb      digits.round_down
        ja      digits.round_up
        dec     ecx
        cmp     ebx, ecx
        jl      digits.round_up
        test    ebx, ebx
        jz      .zero
        test    byte [eax+ebx-1], 1
        jz      digits.round_down
        jmp     digits.round_up
.zero:  xor     ecx, ecx
.done:  ret

; Cuts the decimal off after ebx digits.
global digits.round_down:function
digits.round_down:
        lea     ecx, [ebx+1]
.drop:  dec     ecx
        jz      .done
        cmp     byte [eax+ecx-1], '0'
        je      .drop
.done:  ret

; Cuts the decimal off after ebx digits, and adds one to the last.
global digits.round_up:function
digits.round_up:
        lea     ecx, [ebx+1]
.carry: dec     ecx
        jz      .all_nines
        cmp     byte [eax+ecx-1], '9'
        je      .carry
        inc     byte [eax+ecx-1]
        ret
.all_nines:
        mov     byte [eax], '1'
        inc     ecx
        inc     edx
        ret
