; Routines for progz and its stack machine. One that may stop the program takes its caller's file
; and line first.
; docs/runtime.md describes how a library file is divided into members.

extern checks.fail, lib.read_line, lib.skip_to_digits, lib.strlen

; read_line(file, line): the next line without its LF or CRLF, in a static buffer.
global progz.read_line:function
progz.read_line:
        call    lib.read_line
        test    eax, eax
        jz      .input_ended
        push    eax
        call    lib.strlen
        pop     ecx
        test    eax, eax
        jz      .done
        cmp     byte [ecx+eax-1], 13
        jne     .done
        mov     byte [ecx+eax-1], 0
.done:  mov     eax, ecx
        ret
.input_ended:
        push    .message
        push    dword [esp+12]
        push    dword [esp+12]
        call    checks.fail
section .rodata
.message:
        db      "expected a line of input, but the input has ended", 0
section .text

; to_integer(file, line, text): the text must be digits, perhaps signed, between any blanks.
global progz.to_integer:function
progz.to_integer:
        push    ebx
        mov     ecx, [esp+16]
        call    lib.skip_to_digits
        xor     eax, eax                ; minus the value, since negative integers reach further
        movzx   ebx, byte [ecx]
        sub     ebx, '0'
        cmp     ebx, 9
        ja      .malformed
.digit: imul    eax, eax, 10
        jo      .too_large
        sub     eax, ebx
        jo      .too_large
        inc     ecx
        movzx   ebx, byte [ecx]
        sub     ebx, '0'
        cmp     ebx, 9
        jbe     .digit
        neg     edx
        imul    eax, edx
        jo      .too_large
.blank: mov     bl, [ecx]
        inc     ecx
        cmp     bl, ' '
        je      .blank
        cmp     bl, 9
        je      .blank
        test    bl, bl
        jnz     .malformed
        pop     ebx
        ret
.malformed:
        mov     eax, .not_an_integer
        jmp     .fail
.too_large:
        mov     eax, .does_not_fit
.fail:  push    dword [esp+16]
        push    eax
        push    dword [esp+20]
        push    dword [esp+20]
        call    checks.fail
section .rodata
.not_an_integer:
        db      'expected an integer, found "%s"', 0
.does_not_fit:
        db      '"%s" does not fit in a 32-bit integer', 0
section .text

; clear(cells, count)
global progz.clear:function
progz.clear:
        mov     edx, edi
        mov     edi, [esp+4]
        mov     ecx, [esp+8]
        xor     eax, eax
        rep stosd
        mov     edi, edx
        ret
