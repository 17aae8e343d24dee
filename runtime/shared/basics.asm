; The small routines that every library builds on.

%define EINTR 4

; Writes all edx bytes at ecx to descriptor eax, or as many as it can before an error.
global lib.write:function
lib.write:
        push    ebx
        mov     ebx, eax
.write: mov     eax, 4                  ; write
        int     0x80
        cmp     eax, edx
        jne     .partly
.done:  pop     ebx
        ret
.partly:
        cmp     eax, -EINTR
        je      .write
        add     ecx, eax
        sub     edx, eax
        test    eax, eax
        jg      .write
        jmp     .done

; Moves ecx past blanks and a sign. Returns the sign in edx, as 1 or -1.
global lib.skip_to_digits:function
lib.skip_to_digits:
        mov     edx, 1
.look:  mov     al, [ecx]
        cmp     al, '-'
        ja      .done
        je      .minus
        cmp     al, '+'
        je      .sign
        cmp     al, ' '
        je      .blank
        sub     al, 9                   ; tab, LF, VT, FF and CR
        cmp     al, 4
        ja      .done
.blank: inc     ecx
        jmp     .look
.minus: neg     edx
.sign:  inc     ecx
.done:  ret

; Writes eax in decimal in up to 11 bytes that end just before ecx, and moves ecx to their start.
global lib.format_integer:function
lib.format_integer:
        push    ebx
        push    eax
        mov     ebx, 10
        test    eax, eax
        jns     .digit
        neg     eax
.digit: xor     edx, edx
        div     ebx
        add     dl, '0'
        dec     ecx
        mov     [ecx], dl
        test    eax, eax
        jnz     .digit
        pop     eax
        test    eax, eax
        jns     .done
        dec     ecx
        mov     byte [ecx], '-'
.done:  pop     ebx
        ret

; Returns the double in xmm0 in st0.
global dbl.return:function
dbl.return:
        sub     esp, 8
        movsd   [esp], xmm0
        ffree   st7
        fld     qword [esp]
        add     esp, 8
        ret
