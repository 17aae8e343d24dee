; printf's format interpreter, and its conversions of integers and text.
;
; A field is padding, a prefix, a body, and padding. A conversion works out its prefix and the
; length of its body, calls printf.open_field, and writes the body.

extern specifier.read_length, specifier.read_number, printf.real, stream.put, stream.write

%include "libc/frame.inc"
%include "libc/printf.inc"

; Writes the format at eax, with the values at edx, to the stream ebx. Returns the length, or -1.
global printf.format:function
printf.format:
        prologue
        push    edx
        push    0
        push    0
        lea     esp, [PREFIX]
        mov     esi, eax
        test    esi, esi
        jz      .invalid
.text:  mov     ecx, esi
.scan:  lodsb
        cmp     al, '%'
        je      .write
        test    al, al
        jnz     .scan
.write: lea     edi, [esi-1]
        mov     edx, edi
        sub     edx, ecx
        call    printf.text
        cmp     byte [edi], 0
        je      .end

        call    printf.read_specification
        movzx   eax, byte [esi]
        inc     esi
        test    eax, eax
        jz      .invalid
        mov     [CONVERSION], eax
        mov     ecx, .conversions
.find:  cmp     eax, [ecx]
        je      .convert
        add     ecx, 8
        cmp     dword [ecx], 0
        jne     .find
        mov     ecx, edi                ; an unknown conversion is written as it stands
        jmp     .scan
.convert:
        push    esi
        call    [ecx+4]
        pop     esi
        mov     al, ' '
        mov     edx, [WIDTH]
        call    printf.repeat
        jmp     .text
.invalid:
        mov     dword [ERROR], -1
.end:   mov     eax, [WRITTEN]
        or      eax, [ERROR]
        epilogue
section .rodata
.conversions:
        dd      'd', printf.signed, 's', printf.string, 'c', printf.character, 'i', printf.signed
        dd      'u', printf.unsigned, 'x', printf.unsigned, 'X', printf.unsigned
        dd      'o', printf.unsigned, 'b', printf.unsigned, 'p', printf.pointer
        dd      'f', printf.real, 'g', printf.real, 'e', printf.real, 'a', printf.real
        dd      'F', printf.real, 'G', printf.real, 'E', printf.real, 'A', printf.real
        dd      '%', printf.percent, 'n', printf.count, 0
section .text

; Reads the flags, width, precision and length at esi, and leaves esi at the conversion's letter.
printf.read_specification:
        xor     edx, edx
        mov     [PREFIX_LENGTH], edx
.flag:  lodsb
        mov     ecx, 5
.which: cmp     al, [.flags+ecx]
        je      .set
        dec     ecx
        jns     .which
        dec     esi
        mov     [STYLE], edx
        call    .number
        test    eax, eax
        jns     .width
        neg     eax
        or      dword [STYLE], LEFT
.width: mov     [WIDTH], eax
        mov     eax, -1
        cmp     byte [esi], '.'
        jne     .precision
        inc     esi
        call    .number
.precision:
        mov     [PRECISION], eax
        call    specifier.read_length
        mov     [SIZE], eax
        ret
.set:   bts     edx, ecx
        jmp     .flag
.number:
        cmp     byte [esi], '*'
        jne     specifier.read_number
        inc     esi
        jmp     printf.next_value
section .rodata
.flags: db      "-+ #0'"                ; in the order of their bits; the last changes nothing
section .text

printf.next_value:
        mov     eax, [VALUES]
        add     dword [VALUES], 4
        mov     eax, [eax]
        ret

; ---- Text ----

printf.percent:
        mov     dword [WIDTH], 0
        jmp     printf.byte

printf.character:
        and     dword [STYLE], ~ZEROS
        mov     edx, 1
        call    printf.open_field
        call    printf.next_value
        jmp     printf.byte

printf.string:
        call    printf.next_value
        mov     esi, eax
        test    esi, esi
        jnz     .measure
        mov     esi, .null
        cmp     dword [PRECISION], 6
        jae     .measure
        mov     dword [PRECISION], 0    ; glibc writes all of "(null)" or none of it
.measure:
        xor     edi, edi
.next:  cmp     edi, [PRECISION]
        je      .write
        cmp     byte [esi+edi], 0
        je      .write
        inc     edi
        jmp     .next
.write: and     dword [STYLE], ~ZEROS
        mov     edx, edi
        call    printf.open_field
        mov     ecx, esi
        mov     edx, edi
        jmp     printf.text
section .rodata
.null:  db      "(null)", 0
section .text

; %n stores the number of bytes written so far.
printf.count:
        mov     dword [WIDTH], 0
        call    printf.next_value
        mov     edi, eax
        push    0
        push    dword [WRITTEN]
        mov     esi, esp
        mov     ecx, [SIZE]
        and     ecx, 15
        rep movsb
        add     esp, 8
        ret

; ---- Integers ----

printf.pointer:
        mov     dword [SIZE], 4
        mov     eax, [VALUES]
        cmp     dword [eax], 0
        je      .null
        mov     dword [CONVERSION], 'x'
        or      dword [STYLE], ALTERNATE
        xor     eax, eax
        call    printf.add_sign
        jmp     printf.unsigned
.null:  call    printf.next_value
        mov     esi, .nil
        mov     edi, 5
        jmp     printf.string.write
section .rodata
.nil:   db      "(nil)"
section .text

printf.signed:
        call    printf.next_integer
        shl     eax, cl
        sar     eax, cl
        test    byte [SIZE], 8
        jnz     .sign
        cdq
.sign:  mov     esi, eax
        mov     edi, edx
        mov     eax, edx
        call    printf.add_sign
        test    edi, edi
        jns     printf.integer
        neg     esi
        adc     edi, 0
        neg     edi
        jmp     printf.integer

printf.unsigned:
        call    printf.next_integer
        shl     eax, cl
        shr     eax, cl
        mov     esi, eax
        mov     edi, edx
        or      eax, edx
        jz      printf.integer
        test    dword [STYLE], ALTERNATE
        jz      printf.integer
        cmp     byte [CONVERSION], 'u'
        je      printf.integer
        cmp     byte [CONVERSION], 'o'
        je      printf.integer
        mov     al, '0'
        call    printf.add_prefix
        mov     al, [CONVERSION]
        call    printf.add_prefix
        jmp     printf.integer

; Returns the next argument in edx:eax, and in cl how many of eax's high bits are not part of it.
printf.next_integer:
        call    printf.next_value
        xor     edx, edx
        test    byte [SIZE], 8
        jz      .unused_bits
        mov     edx, eax
        call    printf.next_value
        xchg    eax, edx
.unused_bits:
        imul    ecx, [SIZE], -8         ; shifts count modulo 32
        ret

; Writes edi:esi in the base that the conversion names.
printf.integer:
        mov     ecx, esp
        sub     esp, 64
        push    ebx
        mov     al, [CONVERSION]
        or      al, LOWER_CASE
        mov     ebx, 16
        cmp     al, 'x'
        je      .test
        mov     ebx, 8
        cmp     al, 'o'
        je      .test
        mov     ebx, 2
        cmp     al, 'b'
        je      .test
        mov     ebx, 10
        jmp     .test
.digit: xor     edx, edx
        mov     eax, edi
        div     ebx
        mov     edi, eax
        mov     eax, esi
        div     ebx
        mov     esi, eax
        call    printf.digit
        dec     ecx
        mov     [ecx], dl
.test:  mov     eax, esi
        or      eax, edi
        jnz     .digit
        pop     ebx
        mov     esi, ecx
        lea     edi, [esp+64]
        sub     edi, esi                ; the number of digits: none for zero

        mov     edx, [PRECISION]        ; the least number of digits
        test    edx, edx
        js      .default
        and     dword [STYLE], ~ZEROS
        jmp     .octal
.default:
        mov     edx, 1
.octal: cmp     edx, edi
        jg      .write
        mov     edx, edi
        cmp     byte [CONVERSION], 'o'
        jne     .write
        test    dword [STYLE], ALTERNATE
        jz      .write
        inc     edx                     ; %#o always starts with a zero
.write: push    edx
        call    printf.open_field
        pop     edx
        sub     edx, edi
        mov     al, '0'
        call    printf.repeat
        mov     ecx, esi
        mov     edx, edi
        call    printf.text
        add     esp, 64
        ret

; ---- What the conversions share ----

global printf.digit:function, printf.add_sign:function, printf.add_prefix:function, printf.open_field:function, printf.repeat:function, printf.byte:function, printf.text:function

; Turns dl, from 0 to 15, into a digit in the conversion's letter case.
printf.digit:
        add     dl, '0'
        cmp     dl, '9'
        jbe     .done
        add     dl, 'A'-'9'-1
        test    byte [CONVERSION], LOWER_CASE
        jz      .done
        or      dl, LOWER_CASE
.done:  ret

; Adds to the prefix the sign, if any, for a value that has the sign of eax.
printf.add_sign:
        test    eax, eax
        mov     al, '-'
        js      printf.add_prefix
        mov     al, '+'
        test    dword [STYLE], PLUS
        jnz     printf.add_prefix
        mov     al, ' '
        test    dword [STYLE], SPACE
        jnz     printf.add_prefix
        ret

printf.add_prefix:
        mov     ecx, [PREFIX_LENGTH]
        mov     [PREFIX+ecx], al
        inc     dword [PREFIX_LENGTH]
        ret

; Writes what comes before a body of edx bytes. Leaves in WIDTH the padding that comes after it.
printf.open_field:
        add     edx, [PREFIX_LENGTH]
        sub     [WIDTH], edx
        test    dword [STYLE], LEFT
        jnz     .prefix
        test    dword [STYLE], ZEROS
        jnz     .zeros
        mov     al, ' '
        call    .pad
.prefix:
        lea     ecx, [PREFIX]
        mov     edx, [PREFIX_LENGTH]
        jmp     printf.text
.zeros: call    .prefix
        mov     al, '0'
.pad:   mov     edx, [WIDTH]
        mov     dword [WIDTH], 0
        jmp     printf.repeat

; Writes al, edx times. A negative count is none.
printf.repeat:
        dec     edx
        js      .done
        push    eax
        push    edx
        call    printf.byte
        pop     edx
        pop     eax
        jmp     printf.repeat
.done:  ret

; Writes al.
printf.byte:
        inc     dword [WRITTEN]
        call    stream.put
        sar     eax, 31
        or      [ERROR], eax
        ret

; Writes the edx bytes at ecx.
printf.text:
        test    edx, edx
        jz      .done
        add     [WRITTEN], edx
        call    stream.write
        or      [ERROR], eax
.done:  ret
