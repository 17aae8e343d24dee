; scanf's format interpreter and conversions. Like glibc's, it looks only one byte ahead: a number
; is first collected as text, as far as it could still be one, and then goes to strtol or strtod.
; So "1e+x" gives 1, and consumes three bytes.

extern libc.digit_value, libc.is_space, libc.parse_integer, libc.parse_real, lib.strlen
extern specifier.read_length, specifier.read_number, stream.check, stream.peek

%include "libc/frame.inc"
%include "libc/stream.inc"
%include "libc/numbers.inc"

; The frame of scanf.from_stream, which its helpers share. ebx is the stream and esi the format.
%define POINTERS ebp-16                 ; the address of the next argument
%define ASSIGNED ebp-20
%define CONSUMED ebp-24
%define TARGET   ebp-28                 ; where the value goes: 0 after a *
%define WIDTH    ebp-32                 ; how many more bytes the field may take
%define SIZE     ebp-36                 ; see specifier.read_length
%define BASE     ebp-40
%define SET      ebp-72                 ; a bit for each byte that the field may hold

%define LONGEST_NUMBER 4096

; Scans the string at ecx, by the format at eax, into the pointers at edx.
global scanf.from_string:function
scanf.from_string:
        prologue
        sub     esp, STREAM_BYTES
        mov     ebx, esp
        mov     esi, eax
        mov     edi, edx
        mov     dword [FLAGS], IS_STREAM|IN_MEMORY
        mov     dword [SAVED_END], 0
        mov     [READ_NEXT], ecx
        push    ecx
        call    lib.strlen
        add     eax, [READ_NEXT]
        mov     [READ_END], eax
        mov     eax, esi
        mov     edx, edi
        mov     ecx, ebx
        call    scanf.from_stream
        epilogue

; The same for the stream ecx. Returns the number of values stored, or -1 if input ended first.
global scanf.from_stream:function
scanf.from_stream:
        prologue
        push    edx
        push    0
        push    0
        lea     esp, [SET]
        mov     ebx, ecx
        call    stream.check
        test    dword [FLAGS], NO_READS
        jnz     .input_ended
        mov     esi, eax
.next:  mov     dword [WIDTH], -1
        movzx   eax, byte [esi]
        inc     esi
        test    eax, eax
        jz      .done
        cmp     al, '%'
        je      .conversion
        call    libc.is_space
        jne     .literal
        call    scanf.skip_space
        jmp     .next
.literal:
        call    stream.peek
        test    eax, eax
        js      .input_ended
        cmp     al, [esi-1]
        jne     .done
        call    scanf.advance
        jmp     .next

.conversion:
        call    scanf.read_specification
        lodsb
        cmp     al, 'n'
        je      .count
        cmp     al, 'c'
        je      .field
        cmp     al, '['
        je      .field
        test    al, al
        jz      .done
        call    scanf.skip_space
        cmp     byte [esi-1], '%'
        je      .literal
.field: call    stream.peek
        test    eax, eax
        js      .input_ended
        movzx   eax, byte [esi-1]
        mov     ecx, .conversions-12
.find:  add     ecx, 12
        cmp     dword [ecx], 0
        je      .done
        cmp     eax, [ecx]
        jne     .find
        mov     eax, [ecx+8]
        mov     [BASE], eax
        call    [ecx+4]                 ; which sets the carry flag if the field does not match
        jc      .done
        cmp     dword [TARGET], 1
        sbb     dword [ASSIGNED], -1    ; one more, unless it had a *
        jmp     .next
.count: mov     eax, [CONSUMED]
        xor     edx, edx
        call    scanf.store_integer
        jmp     .next
.input_ended:
        cmp     dword [ASSIGNED], 1
        sbb     dword [ASSIGNED], 0     ; 0 becomes -1
.done:  mov     eax, [ASSIGNED]
        epilogue
section .rodata
.conversions:                           ; letter, routine, base
        dd      'd', scanf.integer, 10, 'i', scanf.integer, 0, 'u', scanf.integer, 10
        dd      'x', scanf.integer, 16, 'X', scanf.integer, 16, 'p', scanf.integer, 16
        dd      'o', scanf.integer, 8
        dd      's', scanf.word, 0, 'c', scanf.characters, 0, '[', scanf.set, 0
        dd      'f', scanf.real, 10, 'e', scanf.real, 10, 'g', scanf.real, 10, 'a', scanf.real, 10
        dd      'F', scanf.real, 10, 'E', scanf.real, 10, 'G', scanf.real, 10, 'A', scanf.real, 10
        dd      0
section .text

; Reads the *, the width and the length at esi, and takes the next pointer if one is needed.
scanf.read_specification:
        mov     dword [TARGET], 0
        cmp     byte [esi], '%'
        je      .done
        lodsb
        cmp     al, '*'
        je      .width
        dec     esi
        mov     eax, [POINTERS]
        add     dword [POINTERS], 4
        mov     eax, [eax]
        mov     [TARGET], eax
        test    eax, eax
        jnz     .width
        inc     dword [TARGET]          ; a null pointer must fault, and not count as a *
.width: call    specifier.read_number
        test    eax, eax
        jz      .length
        mov     [WIDTH], eax
.length:
        call    specifier.read_length
        mov     [SIZE], eax
.done:  ret

scanf.skip_space:
        call    stream.peek
        call    libc.is_space
        jne     .done
        call    scanf.advance
        jmp     scanf.skip_space
.done:  ret

; Moves past the byte that was looked at.
scanf.advance:
        inc     dword [READ_NEXT]
        inc     dword [CONSUMED]
        ret

; Adds the byte in al to the text at edi, and goes on as scanf.consume.
scanf.collect:
        stosb
; Moves past one byte of the field, and goes on as scanf.look.
scanf.consume:
        call    scanf.advance
        dec     dword [WIDTH]
; Returns the field's next byte, or -1 if it has no more.
scanf.look:
        cmp     dword [WIDTH], 0
        jne     stream.peek
        mov     eax, -1
        ret

; ---- Text ----

; %c
scanf.characters:
        cmp     dword [WIDTH], -1
        jne     .any
        mov     dword [WIDTH], 1
.any:   mov     eax, -1
        call    scanf.fill_set
        call    scanf.copy_run
        clc
        ret

; %s
scanf.word:
        mov     eax, -1
        call    scanf.fill_set
        and     dword [SET], ~0x3e00    ; tab, LF, VT, FF and CR
        and     dword [SET+4], ~1       ; space
        jmp     scanf.string

; %[
scanf.set:
        xor     eax, eax
        call    scanf.fill_set
        push    esi
        cmp     byte [esi], '^'
        jne     .member
        inc     esi
.member:
        movzx   eax, byte [esi]         ; the first may be ]
        test    eax, eax
        jz      .unclosed
        inc     esi
        mov     edx, eax                ; the last of a range
        cmp     byte [esi], '-'
        jne     .add
        movzx   ecx, byte [esi+1]
        cmp     cl, ']'
        je      .add
        cmp     ecx, eax
        jb      .add
        mov     edx, ecx
        inc     esi                     ; which is read again, and may start another range
.add:   bts     [SET], eax
        inc     eax
        cmp     eax, edx
        jbe     .add
        cmp     byte [esi], ']'
        jne     .member
        inc     esi
        pop     eax
        cmp     byte [eax], '^'
        jne     scanf.string
        mov     ecx, 8
.invert:
        not     dword [SET+ecx*4-4]
        loop    .invert
        jmp     scanf.string
.unclosed:
        pop     eax
        stc
        ret

scanf.fill_set:
        lea     edi, [SET]
        mov     ecx, 8
        rep stosd
        ret

; Stores a string of one or more bytes that are in the set.
scanf.string:
        call    scanf.copy_run
        cmp     ecx, 1
        jc      .done
        test    edi, edi
        jz      .done
        mov     byte [edi+ecx], 0
.done:  ret

; Copies bytes to the target, edi, for as long as they are in the set. Returns how many in ecx.
scanf.copy_run:
        mov     edi, [TARGET]
        xor     ecx, ecx
        call    scanf.look
.next:  test    eax, eax
        js      .done
        bt      [SET], eax
        jnc     .done
        test    edi, edi
        jz      .skip
        mov     [edi+ecx], al
.skip:  inc     ecx
        call    scanf.consume
        jmp     .next
.done:  ret

; ---- Numbers. Their text grows at edi, and eax holds the byte that is being looked at. ----

scanf.integer:
        call    scanf.start_number
        mov     edx, edi
        cmp     al, '0'
        jne     .base
        call    scanf.collect
        test    dword [BASE], ~16
        jnz     .digits                 ; only the bases 0 and 16 have a prefix
        mov     ecx, eax
        or      ecx, 0x20
        cmp     ecx, 'x'
        jne     .octal
        mov     dword [BASE], 16
        call    scanf.consume
.octal: cmp     dword [BASE], 0
        jne     .digits
        mov     dword [BASE], 8
.base:  cmp     dword [BASE], 0
        jne     .digits
        mov     dword [BASE], 10
.digits:
        call    scanf.collect_digits
        cmp     edx, edi
        stc
        je      .done
        mov     byte [edi], 0
        mov     eax, [SIZE]
        and     eax, WIDE
        cmp     byte [esi-1], 'd'
        je      .signed
        cmp     byte [esi-1], 'i'
        jne     .parse
.signed:
        or      eax, SIGNED
.parse: push    dword [BASE]
        push    0
        push    scanf.text
        call    libc.parse_integer
        add     esp, 12
        call    scanf.store_integer
        clc
.done:  ret

; Stores as much of edx:eax as the length modifier says.
scanf.store_integer:
        mov     edi, [TARGET]
        test    edi, edi
        jz      .done
        test    byte [SIZE], 1
        jnz     .byte
        test    byte [SIZE], 2
        jnz     .word
        mov     [edi], eax
        test    byte [SIZE], 8
        jz      .done
        mov     [edi+4], edx
.done:  ret
.byte:  mov     [edi], al
        ret
.word:  mov     [edi], ax
        ret

scanf.real:
        call    scanf.start_number
        mov     ecx, eax
        or      ecx, 0x20
        mov     edx, .nan
        cmp     ecx, 'n'
        je      .name
        cmp     ecx, 'i'
        jne     .number
        mov     edx, .inf
        call    scanf.collect_name
        jc      .done
        or      eax, 0x20
        cmp     eax, 'i'
        jne     .convert
        mov     edx, .inity
.name:  call    scanf.collect_name
        jc      .done
        jmp     .convert
.number:
        call    scanf.collect_real
        jc      .done
.convert:
        mov     byte [edi], 0
        xor     edx, edx
        cmp     dword [SIZE], 8
        setb    dl                      ; a float, unless there was an l or an L
        mov     eax, scanf.text
        call    libc.parse_real
        mov     edi, [TARGET]
        cmp     eax, scanf.text+1
        jc      .discard
        test    edi, edi
        jz      .discard
        cmp     dword [SIZE], 8
        jb      .float
        je      .long
        fstp    qword [edi]
        ret
.long:  fstp    tword [edi]
        ret
.float: fstp    dword [edi]
        clc
.done:  ret
.discard:
        fstp    st0
        ret
section .rodata
.nan:   db      "nan", 0
.inf:   db      "inf", 0
.inity: db      "inity", 0
section .text

; Collects a decimal or hexadecimal number. Sets the carry flag for a 0x with nothing after it.
scanf.collect_real:
        mov     edx, edi                ; where the digits start
        cmp     al, '0'
        jne     .digits
        call    scanf.collect
        mov     ecx, eax
        or      ecx, 0x20
        cmp     ecx, 'x'
        jne     .digits
        cmp     dword [WIDTH], 1        ; the field has no room for a digit after the x
        je      .digits
        mov     dword [BASE], 16
        call    scanf.collect
        mov     edx, edi
.digits:
        call    scanf.collect_digits
        cmp     al, '.'
        je      .fraction
        cmp     edx, edi
        jne     .exponent
        stc
        ret
.fraction:
        inc     edx
        call    scanf.collect
        call    scanf.collect_digits
        cmp     edx, edi
        je      .done
.exponent:
        mov     ecx, eax
        or      ecx, 0x20
        cmp     dword [BASE], 16
        jne     .letter
        add     ecx, 'e'-'p'
.letter:
        cmp     ecx, 'e'
        jne     .done
        call    scanf.collect
        call    scanf.collect_sign
        mov     dword [BASE], 10
        call    scanf.collect_digits
.done:  clc
        ret

; Collects the name at edx, in either letter case. Sets the carry flag at a byte that differs,
; which is consumed too.
scanf.collect_name:
        call    scanf.look
        test    eax, eax
        js      .differs
        or      al, 0x20
        cmp     al, [edx]
        jne     .consume
        call    scanf.collect
        inc     edx
        cmp     byte [edx], 0
        jne     scanf.collect_name
        ret
.consume:
        call    scanf.consume
.differs:
        stc
        ret

; Starts the text of a number, and goes on as scanf.collect_sign.
scanf.start_number:
        mov     edi, scanf.text
        cmp     dword [WIDTH], LONGEST_NUMBER
        jbe     .look
        mov     dword [WIDTH], LONGEST_NUMBER
.look:  call    scanf.look
scanf.collect_sign:
        cmp     al, '-'
        je      scanf.collect
        cmp     al, '+'
        je      scanf.collect
        ret

scanf.collect_digits:
        call    libc.digit_value
        cmp     ecx, [BASE]
        jae     .done
        call    scanf.collect
        jmp     scanf.collect_digits
.done:  ret

section .bss
scanf.text:
        resb    LONGEST_NUMBER+1
section .text
