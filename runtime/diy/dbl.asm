; Output, input and conversion of real numbers. digits.asm and parse.asm do the exact arithmetic.
; The x87 only carries results to the caller, so its rounding mode changes nothing, and freeing
; st7 first makes room even where a program has left all eight registers in use.
; docs/runtime.md describes the routines, and how a library file is divided into members.

extern dbl.return, digits.significant, digits.special, parse.double, parse.float
extern lib.format_integer, lib.read_line, lib.write

%define STDOUT 1
%define PRINTED_DIGITS 7
%define BUFFER_BYTES 800                ; for any double with all its digits

; ---- Output ----

; printd(d), also spelt prntd
global _printd:function weak, printd:function weak, _prntd:function weak, prntd:function weak
_prntd:
prntd:
_printd:
printd:
        movsd   xmm0, [esp+4]
        call    dbl.print
        ret

; printr(bits of a float)
global _printr:function weak, printr:function weak
_printr:
printr:
        cvtss2sd xmm0, [esp+4]
        call    dbl.print
        ret

; dtoa(d, digits, buffer)
global _dtoa:function weak, dtoa:function weak
_dtoa:
dtoa:
        movsd   xmm0, [esp+4]
        mov     edx, [esp+12]
        mov     eax, [esp+16]
        call    dbl.to_text
        ret

; ftoa(float, digits, buffer)
global _ftoa:function weak, ftoa:function weak
_ftoa:
ftoa:
        cvtss2sd xmm0, [esp+4]
        mov     edx, [esp+8]
        mov     eax, [esp+12]
        call    dbl.to_text
        ret

; Prints the double in xmm0.
global dbl.print:function
dbl.print:
        sub     esp, 16
        mov     eax, esp
        mov     edx, PRINTED_DIGITS
        call    dbl.format
        mov     ecx, esp
        mov     edx, eax
        sub     edx, ecx
        mov     eax, STDOUT
        call    lib.write
        add     esp, 16
        ret

; As dbl.format, but takes any edx, and 0 for a static buffer. Returns the buffer.
global dbl.to_text:function
dbl.to_text:
        test    eax, eax
        jnz     .at_least_one
        mov     eax, .buffer
.at_least_one:
        test    edx, edx
        jg      .at_most_all
        mov     edx, 1
.at_most_all:
        cmp     edx, BUFFER_BYTES
        jle     .format
        mov     edx, BUFFER_BYTES
.format:
        push    eax
        call    dbl.format
        pop     eax
        ret
section .bss
.buffer:
        resb    BUFFER_BYTES
section .text

; Writes the double in xmm0 at eax, with up to edx significant digits. Returns where the NUL is.
global dbl.format:function
dbl.format:
        push    ebx
        push    esi
        push    edi
        sub     esp, BUFFER_BYTES
        mov     edi, eax
        mov     ebx, edx
        call    digits.special
        mov     ecx, eax
        test    eax, eax
        jnz     .append
        mov     eax, esp
        mov     edx, ebx
        movsd   [esp], xmm0
        mov     ebx, [esp+4]
        call    digits.significant
        test    ecx, ecx
        jz      .zero

        mov     esi, eax
        mov     byte [edi], '-'
        shr     ebx, 31
        add     edi, ebx
        mov     al, [esi]
        mov     [edi], al
        inc     edi
        dec     ecx
        jz      .exponent
        mov     byte [edi], '.'
        inc     edi
.digit: inc     esi
        mov     al, [esi]
        mov     [edi], al
        inc     edi
        loop    .digit

.exponent:
        mov     eax, edx
        dec     eax
        jz      .end
        mov     byte [edi], 'E'
        inc     edi
        lea     ecx, [esp+12]
        mov     byte [ecx], 0
        call    lib.format_integer
.append:
        mov     al, [ecx]
        test    al, al
        jz      .end
        mov     [edi], al
        inc     ecx
        inc     edi
        jmp     .append
.zero:  mov     byte [edi], '0'
        inc     edi
.end:   mov     byte [edi], 0
        mov     eax, edi
        add     esp, BUFFER_BYTES
        pop     edi
        pop     esi
        pop     ebx
        ret

; ---- Input ----

; atod(s)
global _atod:function weak, atod:function weak
_atod:
atod:
        mov     eax, [esp+4]
        call    parse.double
        jmp     dbl.return

; atof(s)
global _atof:function weak, atof:function weak
_atof:
atof:
        mov     eax, [esp+4]
        call    parse.float
        cvtss2sd xmm0, xmm0
        jmp     dbl.return

; readd()
global _readd:function weak, readd:function weak
_readd:
readd:
        call    lib.read_line
        xorps   xmm0, xmm0
        test    eax, eax
        jz      dbl.return
        call    parse.double
        jmp     dbl.return

; readr()
global _readr:function weak, readr:function weak
_readr:
readr:
        call    lib.read_line
        test    eax, eax
        jz      .done
        call    parse.float
        movd    eax, xmm0
.done:  ret

; ---- Arithmetic ----

; dtof(d)
global _dtof:function weak, dtof:function weak
_dtof:
dtof:
        cvtsd2ss xmm0, [esp+4]
        movd    eax, xmm0
        ret

; factorial(n)
global _factorial:function weak, factorial:function weak
_factorial:
factorial:
        mov     eax, 1
        cvtsi2sd xmm0, eax
.next:  cmp     eax, [esp+4]
        jge     dbl.return
        inc     eax
        cvtsi2sd xmm1, eax
        mulsd   xmm0, xmm1
        cmp     eax, 171                ; the first that is infinite
        jl      .next
        jmp     dbl.return
