; Reads the blank-separated words of neo-gorm and LisC. Input that is missing, or is not what the
; variable can hold, ends the program. Neither language has another way to read, so this buffers.

extern checks.fail_at_site, dbl.return, lib.skip_to_digits, parse.double, parse.float
extern string.add, string.append_byte, string.drop, string.empty

%define LENGTH 4                        ; in a string
%define BYTES 8

%define BUFFER_BYTES 4096
%define SHOWN_BYTES 40                  ; of a word, in a message
%define EINTR 4

; word() gives a string.
global input.word:function
input.word:
        push    ebx
        push    esi
        push    string.empty
        mov     esi, [.next]
.blank: call    .refill
        jz      .missing
        call    .is_blank
        ja      .piece
        inc     esi
        jmp     .blank

.piece: mov     edx, esi                ; as much of the word as the buffer has
.scan:  inc     esi
        cmp     esi, [.end]
        je      .append
        call    .is_blank
        ja      .scan
.append:
        mov     ecx, esi
        sub     ecx, edx
        pop     eax
        call    string.add
        push    eax
        call    .refill
        jz      .done
        call    .is_blank
        ja      .piece
.done:  mov     [.next], esi
        pop     eax
        pop     esi
        pop     ebx
        ret
.missing:
        push    .message
        call    checks.fail_at_site

; Sets the flags to "above" unless the byte at esi is a space, tab, LF, VT, FF or CR.
.is_blank:
        mov     al, [esi]
        cmp     al, ' '
        je      .return
        sub     al, 9
        cmp     al, 4
.return:
        ret

; Makes esi point at a byte of input, or sets the zero flag if there is none.
.refill:
        cmp     esi, [.end]
        jne     .return
        mov     esi, .buffer
.read:  mov     eax, 3                  ; read
        xor     ebx, ebx
        mov     ecx, esi
        mov     edx, BUFFER_BYTES
        int     0x80
        cmp     eax, -EINTR
        je      .read
        test    eax, eax
        jns     .got
        xor     eax, eax
.got:   add     eax, esi
        mov     [.end], eax
        cmp     eax, esi
        ret
section .rodata
.message:
        db      "there is no more input to read", 0
section .bss
.next:  resd    1
.end:   resd    1
.buffer:
        resb    BUFFER_BYTES
section .text

; Reads a word to be converted. Gives it in eax, where a zero byte at edx ends it. It lasts until
; the next call.
global input.next:function
input.next:
        mov     eax, [input.last]
        call    string.drop
        call    input.word
        push    1
        push    0
        push    eax
        call    string.append_byte
        add     esp, 12
        mov     [input.last], eax
        mov     edx, [eax+LENGTH]
        mov     eax, [eax+BYTES]
        lea     edx, [eax+edx-1]
        ret

global input.last:object
section .data
input.last:
        dd      string.empty
section .text

; Ends the program, because the last word is not what the text at eax describes.
global input.refuse:function
input.refuse:
        mov     ecx, [input.last]
        mov     edx, [ecx+BYTES]
        cmp     dword [ecx+LENGTH], SHOWN_BYTES+4
        jbe     .fail
        mov     dword [edx+SHOWN_BYTES], '...'
.fail:  push    edx
        push    eax
        push    .message
        call    checks.fail_at_site
section .rodata
.message:
        db      "expected %s in the input, found `%s`", 0
section .text

; integer(most, most below zero, description of that range), with 64-bit limits and result.
; A fraction is dropped.
global input.integer:function
input.integer:
        push    ebx
        push    esi
        push    edi
        call    input.next
        push    edx                     ; the end
        mov     ecx, eax
        call    lib.skip_to_digits
        push    edx                     ; the sign
        movzx   eax, byte [ecx]
        cmp     al, '.'
        jne     .first
        mov     al, [ecx+1]
.first: sub     al, '0'
        cmp     al, 9
        ja      .malformed
        xor     esi, esi                ; edi:esi is the magnitude
        xor     edi, edi
.digit: movzx   ebx, byte [ecx]
        sub     ebx, '0'
        cmp     ebx, 9
        ja      .fraction
        inc     ecx
        mov     eax, 10
        mul     edi
        jc      .too_large
        mov     edi, eax
        mov     eax, 10
        mul     esi
        add     eax, ebx
        mov     esi, eax
        adc     edi, edx
        jnc     .digit
.too_large:
        mov     eax, [esp+40]
        call    input.refuse
.fraction:
        cmp     byte [ecx], '.'
        jne     .ended
.skip:  inc     ecx
        mov     al, [ecx]
        sub     al, '0'
        cmp     al, 9
        jbe     .skip
.ended: cmp     ecx, [esp+4]
        jne     .malformed
        mov     ecx, [esp]
        and     ecx, 8                  ; which limit applies
        mov     eax, [esp+ecx+24]
        mov     edx, [esp+ecx+28]
        cmp     eax, esi
        sbb     edx, edi
        jb      .too_large
        mov     eax, esi
        mov     edx, edi
        test    ecx, ecx
        jz      .done
        neg     eax
        adc     edx, 0
        neg     edx
.done:  add     esp, 8
        pop     edi
        pop     esi
        pop     ebx
        ret
.malformed:
        mov     eax, .expected
        call    input.refuse
section .rodata
.expected:
        db      "an integer", 0
section .text

; double()
global input.double:function
input.double:
        mov     ecx, parse.double
        call    input.real
        jmp     dbl.return

; float()
global input.float:function
input.float:
        mov     ecx, .parse
        call    input.real
        jmp     dbl.return
.parse: call    parse.float
        cvtss2sd xmm0, xmm0
        ret

; Reads a word into xmm0 with the routine ecx. Whatever can be printed can be read.
global input.real:function
input.real:
        push    ecx
        call    input.next
        pop     ecx
        push    edx
        push    eax
        call    ecx
        pop     ecx
        pop     edx
        cmp     eax, edx
        je      .done
        sub     edx, ecx
        cmp     edx, 3
        jb      .malformed
        mov     eax, [ecx]
        movsd   xmm0, [.nan]
        cmp     eax, 'nan'
        je      .done
        movsd   xmm0, [.infinity]
        cmp     eax, 'inf'
        je      .done
        movsd   xmm0, [.minus_infinity]
        cmp     eax, '-inf'
        jne     .malformed
        cmp     edx, 4
        jne     .malformed
.done:  ret
.malformed:
        mov     eax, .expected
        call    input.refuse
section .rodata
.nan:   dd      0, 0x7ff80000
.infinity:
        dd      0, 0x7ff00000
.minus_infinity:
        dd      0, 0xfff00000
.expected:
        db      "a number", 0
section .text

; character()
global input.character:function
input.character:
        call    input.next
        sub     edx, eax
        movzx   eax, byte [eax]
        cmp     edx, 1
        jne     .malformed
        ret
.malformed:
        mov     eax, .expected
        call    input.refuse
section .rodata
.expected:
        db      "one character", 0
section .text

; boolean()
global input.boolean:function
input.boolean:
        call    input.next
        mov     ecx, eax
        sub     edx, ecx
        movzx   eax, byte [ecx]
        sub     eax, '0'
        cmp     edx, 1
        je      .digit
        mov     eax, 1
        cmp     edx, 4
        jne     .false
        cmp     dword [ecx], 'true'
        je      .done
.false: xor     eax, eax
        cmp     edx, 5
        jne     .malformed
        cmp     byte [ecx], 'f'
        jne     .malformed
        cmp     dword [ecx+1], 'alse'
        jne     .malformed
.done:  ret
.digit: cmp     eax, 1
        jbe     .done
.malformed:
        mov     eax, .expected
        call    input.refuse
section .rodata
.expected:
        db      "true, false, 1 or 0", 0
section .text
