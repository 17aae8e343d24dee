"""Short files that real nasm accepts, which between them use all of the supported dialect."""

SAMPLES = {
    "sections": """
        nop
        segment .data
        db 1
        [section .rodata]
        db 2
        SECTION .bss
        resd 3
        [segment .text]
        ret
        section .data align=32
        db 3
        section table
        db 4
        section .mine write align=8
        db 5
        section code exec
        ret
        section .space nobits write
        resb 7
        section .note.GNU-stack noalloc noexec nowrite progbits
    """,
    "addresses in eight bytes": """
        extern far_away
        section .data
        first: dq first, first - 8, far_away + 0x100000005, 7
        times 2 dq first
    """,
    "distances between sections": """
        extern far_away
        section .data
        dd 0
        v: dd here - $, here - v
        section .text
        nop
        here: dd 1, v - $, far_away - here, v - $$ + 4
        times 3 dd v - $
        mov eax, v - $
        push far_away - here
        mov eax, [ebx + v - here]
        mov eax, [v - here]
        add dword [ebx + v - $], v - here
    """,
    "contexts": """
        %macro IF 1
            %push if
            j%-1 %$otherwise
        %endmacro
        %macro ELSE 0
            %repl else
            jmp %$end
            %$otherwise:
        %endmacro
        %macro ENDIF 0
            %ifctx if
                %$otherwise:
            %elifctx other else
                %$end:
            %endif
            %pop
        %endmacro
        IF e
            IF l
                inc eax
            ENDIF
        ELSE
            dec eax
        ENDIF
        %define DEPTH %$depth
        %push outer
        %assign %$depth 1
        %push
        %assign %$depth %$$depth + 1
        db DEPTH, %$$depth
        %pop
        %ifdef %$depth
            db DEPTH
        %endif
        %pop outer
    """,
    "strings in the preprocessor": """
        %define WORD hello
        %defstr text WORD, it's'
        %strcat both text, `\\n\\\\` "é"
        %deftok number "3 + 4"
        %substr first text 1
        %substr middle text 2, 3
        %substr rest text, 2, -2
        %substr none text 90
        db text, both, number, first, middle, rest, none
        %ifidn first, 'h'
            db 1
        %endif
    """,
    "ranges of arguments": """
        %macro list 1-*
            %iftoken %1
                db %{1:-1}, %{-1:2}, %{2:2}
                %exitmacro
            %endif
            db 9
        %endmacro
        list 1, 2, 3
        list 1 + 1
    """,
    "distances that are known early": """
        jmp over
        SIZE equ 3
        over: mov eax, SIZE
        %assign code $ - over
        section .data public align=4 class=data
        text: db "abc"
        dd over
        times SIZE db 0
        .end:
        length equ .end - text
        %rep length
            db code
        %endrep
        %if $ - $$ == 20
            db 2 dup 7
        %endif
    """,
    "standard macros": """
        db __LINE__, __?LINE?__, __NASM_MAJOR__, __BITS__, __PASS__
        %define HERE __LINE__
        %xdefine THERE __LINE__
        %macro line 0
            db __LINE__
        %endmacro
        line
        %rep 2
            db HERE, THERE
        %endrep
        %ifdef __FILE__
            %if __LINE__ > 5 && __NASM_VERSION_ID__ >= 0x02000000 && __DATE_NUM__ > 20000000
                db 1
            %endif
        %endif
        %strlen length __UTC_TIME__
        db length
        %line 40+2 other.c
        db __LINE__, __FILE__
    """,
    "declarations": """
        bits 32
        [BITS 32]
        cpu 686
        global f:function, v:object, w:data
        global $g:function weak
        [global h]
        global sized:function (sized.end - sized), LIMIT, never_defined
        extern used, unused
        extern used
        extern later
        LIMIT equ 9
        f: call used
        g: call later
        h: jmp used
        sized: jz used + 2
        .end:
        later: ret
        global late
        late: call f + 1
        section .data
        v dd used - 4, f, $, $$
        w dd v + 8
    """,
    "labels": """
        $eax: mov eax, $eax
        $add: call $add
        first: jmp .next
        .next: jmp second.next
        size equ 4
        .after_equ: nop
        second:
        .next jmp first.next
        ..@plain: loop .next
        a?b@c#d~e$f: push dword $first
        sub: nop
        olá: jmp olá
        section .data
        text db "a;b", 0 ; a comment
        $dd dd text
    """,
    "numbers": """
        dd 10, 010, 0ffH, 0FFh, 0xff, 0XFF, $0ff, 0hff, 1_000, 12d, 0d12, 17q, 17o, 0o17
        dd 101b, 0b101, 101y, 0bh, 0b1h, 1e5h, 0x1e+5, 0dh, 4294967295, -2147483648, 'a', "abc" + 1
        dq 18446744073709551615, -1, 'abcd' - 1
        dw 'a', 'abc', -1, 65535
        db -128, 255, '', "it's", '"', 1,
        db `a\\n\\t\\0\\x41\\101\\`\\\\\\e\\u00e9`, "a\\n", "é"
        dd "abcde", ?
    """,
    "operators": """
        dq 1+2*3, (1+2)*3, 7/2, -7/2, -7//2, 7 % 3, -7 % 3, -7 %% 3, 1<<40, -8>>1, -8>>>1
        dq ~0, !0, !5, --3, +-3, 6&3, 6|3, 6^3, 1|2^3&4<<1+1, 10-3-2, 100/10/5, 1<<63>>63
        dq 1<2, 2<=1, 1==1, 1=2, 1!=1, 1<>2, -1>0, 3>=3, 1&&0, 1||0, 1^^1, 1|2==3, 2*-3
    """,
    "floats": """
        dd 3.141500e+00, 1., -0.0, +2.5, 1e10, 1.5E-3, 1.0e-45, 3.4028235e38, 1.00000005960464478
        dq 3.141500e+00, 0.1, -1.0e308, 4.9e-324, 2.2250738585072014e-308, 0x1.8p+1, 1_0.5
        dt 1.0, -3.14159265358979323846, 0.0, 1.0e-4940, 1.0e4000
        dw 1.5, 65504.0
        dq __Infinity__, -__?Infinity?__, __QNaN__, 1.0e999, 1.0e-999
        dt __Infinity__, __QNaN__
    """,
    "space": """
        db 1
        align 4
        times 3 nop
        times 2 dd here, 7
        here: times 40-($-$$) db 0xcc
        times 0 db 1
        times 5 inc eax
        align 32, db 0
        resb 2
        section .data
        db 1
        align 8
        db 2
        align 4, int3
        section .bss
        a resb 1
        alignb 8
        b resw 2
        c: resq COUNT
        align 16
        times 3 resd 1
        d rest 1
        COUNT equ 5
    """,
    "constants": """
        start: push length
        push long_length
        add eax, LATER
        mov eax, [ebp+LATER]
        mov eax, [ebx+end-start]
        shl eax, ONE
        mov al, [middle+ebx*2]
        mov eax, [message]
        mov dword [message+4], message
        cmp eax, message
        mov eax, [ebx+ecx+message]
        mov eax, message[ebx]
        mov cl, length
        jmp alias
        end:
        alias equ end
        LATER equ OTHER * 2
        OTHER equ 64 - ONE
        ONE equ 1
        section .data
        message db "hello"
        length equ $ - message
        middle equ message + length / 2
        times 200 db 0
        long_length: equ $ - message
        db length
        dw end - start
    """,
    "branches": """
        extern far_away
        top: jmp top
        jmp dword top
        jmp near top
        jmp short top
        jne near top
        jnz short bottom
        jecxz top
        jcxz top
        loopne top
        jmp $
        jmp $+2
        call top
        call dword top
        call [top]
        call dword [eax]
        jmp [top+eax*4]
        jmp near [eax]
        jmp eax
        jmp far_away
        jc elsewhere
        bottom:
        section other exec
        elsewhere: jmp bottom
    """,
    "structures": """
        struc point
        .x: resd 1
        .tag resb 1
            alignb 4
        .y: resw 2
        endstruc
        mov eax, [ebx+point.y]
        sub esp, point_size
        absolute 8
        first_argument resd 1
        second_argument resd 1
        section .data
        origin: istruc point
            at point.x, dd 1
            at point.y, dw 2
        iend
        db 9
    """,
    "rarities": """
        twice:
        twice: jmp twice
        SIZE equ 4
        SIZE equ 2 + 2
        push SIZE
        mov eax, [rel twice]
        push dword __float32__(-1.5e+0)
        ffreep st0
        retd
        segment .data use32 align=4 ; a comment
        dq __?float64?__(0.1), "__float32__(1.5)"
        [section .rodata]
        db SIZE - 1 dup (1, 2)
        dd 2 DUP(?)
        db
        __SECT__
        db 3
    """,
    "common": """
        common shared 16
        common other 4:4
        mov eax, [shared+4]
        push other
    """,
    "define": """
        %define SLOT ebp-8 ; a comment
        %define twice(x) ((x)*2)
        %define sum(a, b) a+b
        %idefine Answer 42
        %define self self
        %define EMPTY
        %define late EARLY
        %define EARLY 1
        %xdefine early EARLY
        %define EARLY 2
        self: mov eax, [SLOT+4]
        dd twice(sum(1, 1)), sum((1), twice (3)), ANSWER, late, early EMPTY, "SLOT"
        %undef SLOT
        SLOT: dd SLOT
        %define glue(a, b) a %+ b
        glue(la, bel): dd glue(1, 2), glue(EAR, LY)
        %strlen letters "four"
        db letters, \\
           5
    """,
    "macro": """
        %macro call_of 2
        global _%1:function
        _%1: mov eax, %2
        %%again: dec eax
            jnz %%again
        %{1}_end: db "%1", %0
        %endmacro
        call_of read, 3
        call_of write, 4 ; a comment
        %macro bytes 1-3 8, 9
            db %1, %2, %3, %0
        %endmacro
        here: bytes 1
        there bytes 1, 2
        bytes {1, 2}, 3, 4
        %imacro Rest 2+
            dw %1
            db %2
        %endm
        REST 1, 2, 3, "a,b"
        %macro push 2
            push %1
            push %2
        %endmacro
        push eax, ebx
        push ecx
        %macro jump_if 2
            j%1 %2
            j%-1 %2
            j%+1 %2
        %endmacro
        jump_if ne, here
        jump_if ge, here
    """,
    "rep": """
        %assign i 0
        %rep 3
        %rep i
            db i
        %endrep
        row%[i]:
        %assign i i+1
        %endrep
        %rep 1000000
        %if i > 5
        %exitrep
        %endif
            dw i
        %assign i i+1
        %endrep
        %macro push_all 1-*
        %rep %0
        %rotate -1
            push %1
        %endrep
        %endmacro
        push_all eax, ebx, 3
        %assign minus -5
        dd 1-minus
    """,
    "if": """
        LEVEL equ 2
        %define SET
        %if LEVEL == 1
            db 1
        %elif LEVEL == 2 && 1
            db 2
          %ifdef UNSET
            not even assembly
            %if nonsense(
            %else
            %endif
          %elifndef SET
            db 3
          %else
            db 4
          %endif
        %else
            db 5
        %endif
        %macro kind 0-1
          %ifempty %1
            db 0
          %elifnum %1
            db 1
          %elifstr %1
            db 2
          %elifidni %1, EAX
            db 3
          %elifid %1
            db 4
          %endif
        %endmacro
        kind
        kind -7
        kind "s"
        kind eax
        kind name
        %ifidn __OUTPUT_FORMAT__, elf32
            db 6
        %endif
        %ifmacro kind
            db 7
        %endif
        %ifn 0
            db 8
        %endif
    """,
}
