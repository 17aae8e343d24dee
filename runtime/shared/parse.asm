; Reads decimal text as a floating-point value, correctly rounded, in integer arithmetic.
;
; The text, at eax, is blanks, a sign, digits with or without a point, and an exponent; only a
; digit is required. parse.double and parse.float return the value in xmm0, and in eax where they
; stopped: at the start, with a value of 0, if there was no number.

extern bignum.low_words, bignum.multiply_add, bignum.scale, lib.skip_to_digits

%define MAX_WORDS 82                    ; 780 digits; no tie between doubles has more than 768
%define ROOM_BELOW 576                  ; dividing needs up to 129 words of fraction
%define NUMBER_BYTES 384
%define ABSURD_EXPONENT 100000000

; The frame of parse.number, above its big number.
%define RESULT  esp+ROOM_BELOW+NUMBER_BYTES
%define SIGN    RESULT+8
%define TO_ODD  RESULT+12
%define STOP    RESULT+16

global parse.double:function
parse.double:
        xor     edx, edx
        jmp     parse.number

global parse.float:function
parse.float:
        mov     edx, 1
        call    parse.number
        cvtsd2ss xmm0, xmm0
        ret

; Rounds to the nearest double if edx is 0. If it is 1, an inexact result gets an odd last bit
; instead, so that rounding it again, to a float, is as good as rounding once.
global parse.number:function
parse.number:
        push    ebx
        push    esi
        push    edi
        push    ebp
        push    eax
        push    edx
        mov     ecx, eax
        call    lib.skip_to_digits
        and     edx, 0x80000000
        push    edx
        sub     esp, ROOM_BELOW+NUMBER_BYTES+8
        xorps   xmm0, xmm0

        xor     eax, eax
        cmp     byte [ecx], '.'
        sete    al
        mov     al, [ecx+eax]
        sub     al, '0'
        cmp     al, 9
        ja      .done

        mov     edi, ecx
        lea     esi, [esp+ROOM_BELOW]
        call    parse.digits
        call    parse.exponent
        mov     [STOP], edi
        mov     ecx, [TO_ODD]
        call    parse.to_double
        or      edx, [SIGN]
        mov     [RESULT], eax
        mov     [RESULT+4], edx
        movsd   xmm0, [RESULT]
.done:  add     esp, ROOM_BELOW+NUMBER_BYTES+16
        pop     eax
        pop     ebp
        pop     edi
        pop     esi
        pop     ebx
        ret

; Moves edi past digits and a point. Their value is the big number at esi, of ebx words, times 10
; to the power of ebp. Digits that do not fit, unless all are zero, count as one more digit, a 1.
global parse.digits:function
parse.digits:
        xor     ebx, ebx
        xor     ebp, ebp
        push    0                       ; not zero once a digit other than 0 has been left out
        push    0                       ; 1 after the point
        dec     edi
.next:  inc     edi
        movzx   eax, byte [edi]
        sub     eax, '0'
        cmp     eax, 9
        ja      .other
        sub     ebp, [esp]
        cmp     ebx, MAX_WORDS
        jae     .leave_out
        mov     ecx, 10
        call    bignum.multiply_add
        jmp     .next
.leave_out:
        or      [esp+4], eax
        inc     ebp
        jmp     .next
.other: cmp     byte [edi], '.'
        jne     .end
        xor     dword [esp], 1
        jnz     .next
.end:   pop     eax
        pop     eax
        test    eax, eax
        jz      .done
        mov     eax, 1
        mov     ecx, 10
        call    bignum.multiply_add
        dec     ebp
.done:  ret

; If an exponent stands at edi, moves past it and adds it to ebp.
global parse.exponent:function
parse.exponent:
        mov     al, [edi]
        or      al, 0x20
        cmp     al, 'e'
        jne     .done
        call    parse.exponent_value
        add     ebp, eax
.done:  ret

; If a number follows the letter at edi, moves past both and returns it. Otherwise returns 0.
global parse.exponent_value:function
parse.exponent_value:
        xor     eax, eax
        lea     ecx, [edi+2]
        cmp     byte [edi+1], '-'
        je      .first
        cmp     byte [edi+1], '+'
        je      .first
        dec     ecx
.first: movzx   edx, byte [ecx]
        sub     edx, '0'
        cmp     edx, 9
        ja      .done
.digit: cmp     eax, ABSURD_EXPONENT
        jae     .next
        lea     eax, [eax+eax*4]
        lea     eax, [edx+eax*2]
.next:  inc     ecx
        movzx   edx, byte [ecx]
        sub     edx, '0'
        cmp     edx, 9
        jbe     .digit
        cmp     byte [edi+1], '-'
        jne     .end
        neg     eax
.end:   mov     edi, ecx
.done:  ret

; The bits, in edx:eax, of the double for the big number at esi, of ebx words, times 10 to the
; power of ebp. ecx is 1 to round to odd. Overwrites all other registers.
global parse.to_double:function
parse.to_double:
        push    ecx
        test    ebx, ebx
        jz      .zero
        imul    eax, ebx, 10            ; a word holds between 9 and 10 digits
        add     eax, ebp
        cmp     eax, -324
        jl      .zero
        sub     eax, ebx
        cmp     eax, 309+9
        jg      .infinity

        mov     edi, 3                  ; words of fraction, so that three are left after dividing
        imul    eax, ebp, -7            ; a digit takes less than 7/64 of a word
        sar     eax, 6
        js      .extend
        add     edi, eax
.extend:
        add     ebx, edi
        mov     ecx, edi
.clear: sub     esi, 4
        mov     dword [esi], 0
        loop    .clear
        mov     eax, ebp
        call    bignum.scale

        lea     eax, [ebx-3]            ; take the highest 64 bits, and OR the rest into ebp
        call    bignum.low_words
        mov     ebp, ecx
        mov     edx, [esi+ebx*4-4]
        mov     eax, [esi+ebx*4-8]
        mov     esi, [esi+ebx*4-12]
        bsr     ecx, edx
        sub     ebx, edi
        shl     ebx, 5
        lea     ebx, [ebx+ecx-32+1022]  ; the biased exponent, less the 1 that the hidden bit adds
        not     ecx
        shld    edx, eax, cl
        shld    eax, esi, cl
        shl     esi, cl
        or      ebp, esi

        cmp     ebx, 2046
        jge     .infinity
.subnormal:
        test    ebx, ebx
        jns     .round
        shr     edx, 1
        rcr     eax, 1
        sbb     ecx, ecx
        or      ebp, ecx
        inc     ebx
        jmp     .subnormal

.round: mov     esi, eax                ; the 11 bits that do not fit, and below them the rest
        shl     esi, 21
        cmp     ebp, 1
        sbb     esi, -1
        shrd    eax, edx, 11
        shr     edx, 11
        shl     ebx, 20
        add     edx, ebx
        pop     ecx
        test    ecx, ecx
        jnz     .to_odd
        bt      eax, 0
        adc     esi, 0x7fffffff         ; carries above a half, or at a half if the last bit is odd
        adc     eax, 0
        adc     edx, 0
        ret
.to_odd:
        test    esi, esi
        setnz   cl
        or      al, cl
        ret
.infinity:
        mov     edx, 0x7ff00000
        jmp     .whole
.zero:  xor     edx, edx
.whole: xor     eax, eax
        pop     ecx
        ret
