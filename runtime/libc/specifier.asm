; The parts of a conversion specifier that printf and scanf read alike. Both routines read at esi,
; move it on, and return a number in eax.

; A width or a precision: 0 if there are no digits.
global specifier.read_number:function
specifier.read_number:
        xor     eax, eax
.next:  movzx   ecx, byte [esi]
        sub     ecx, '0'
        cmp     ecx, 9
        ja      .done
        imul    eax, eax, 10
        add     eax, ecx
        inc     esi
        jmp     .next
.done:  ret

; A length modifier, as the size of an integer: 1, 2, 4 or 8, which also means long double. A
; single l changes no integer on i386, and gives 4+16, so that scanf can tell %lf from %f.
global specifier.read_length:function
specifier.read_length:
        mov     cl, [esi]
        inc     esi
        mov     eax, 8
        cmp     cl, 'L'
        je      .done
        cmp     cl, 'q'
        je      .done
        cmp     cl, 'j'
        je      .done
        cmp     cl, 'l'
        je      .long
        mov     eax, 1
        cmp     cl, 'h'
        je      .short
        mov     eax, 4
        cmp     cl, 'z'
        je      .done
        cmp     cl, 't'
        je      .done
        dec     esi
.done:  ret
.long:  cmp     cl, [esi]
        je      .doubled
        mov     eax, 4+16
        ret
.short: cmp     cl, [esi]
        je      .doubled
        mov     eax, 2
        ret
.doubled:
        inc     esi
        ret
