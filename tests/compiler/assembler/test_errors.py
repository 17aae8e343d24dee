"""What is wrong or unsupported is reported at its place, and nothing else is."""

import sys

import pytest

from diybench.compiler.assembler import assemble
from diybench.compiler.diagnostics import AssemblyError
from diybench.compiler.source import Source
from support.guest import object_file


def errors(text, name="test.asm"):
    with pytest.raises(AssemblyError) as raised:
        object_file(text, name)
    return raised.value.diagnostics


def marked(diagnostic):
    return diagnostic.source_line[diagnostic.column - 1 :][: diagnostic.length]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mvo eax, 1", "unknown instruction `mvo`"),
        ("vaddpd xmm0, xmm1, xmm2", "`vaddpd` is not supported"),
        ("syscall", "`syscall` is not supported"),
        ("o16 ret", "`o16` is not supported"),
        ("mov eax, [", "`[` is never closed"),
        ("mov eax, [ebx] + 4", "expected a comma after `]`"),
        ("mov eax, -[ebx]", "expected a value after `-`"),
        ("dd 32$", "not a valid integer"),
        ("mov eax, (1", "`(` is never closed"),
        ("mov eax, 1)", "`)` closes nothing"),
        ("mov eax,", "operand is missing"),
        ("mov eax 1", "expected a comma or an operator, found `1`"),
        ("mov eax, 1 +", "expected a value after `+`"),
        ("mov eax", "takes 2 operands, not 1"),
        ("mov eax, bl", "the 32-bit register eax and the 8-bit register bl"),
        ("mov [eax], [ebx]", "two memory operands"),
        ("mov [eax], 1", "size of the memory operand is not specified"),
        ("shl [eax], byte 2", "size of the memory operand is not specified"),
        ("mov eax, dword ptr [ebx]", "MASM"),
        ("movl $1, %eax", "AT&T"),
        ("push offset here", "MASM"),
        ("mov eax, ebx+4", "a register cannot be part"),
        ("mov eax, [bx]", "only 32-bit registers"),
        ("mov eax, [ebx*7]", "not by 7"),
        ("mov eax, [ebp-ecx]", "cannot be subtracted"),
        ("mov eax, 1.5", "floating-point number cannot be used here"),
        ("mov eax, 12a", "not a valid integer"),
        ("mov eax, 'hello'", "at most 4 bytes"),
        ("mov al, here", "an address takes 32 bits"),
        ("dw here", "an address takes 32 bits"),
        ("dq 8 - here", "between sections takes 32 bits"),
        ("dd here * 2", "one address plus a number"),
        ("dd here & 3", "`&` needs plain numbers"),
        ("dd 1/0", "division by zero"),
        ("dq 0x10000000000000000", "does not fit in 64 bits"),
        ("db 1.5", "needs `dw`"),
        ("dq 1.2.3", "not a valid floating-point number"),
        ("dt 1", "at most 8 bytes"),
        ('db "open', "no closing quote"),
        ("db `escaped\\`", "no closing quote"),
        ("times 2 db", "expected the data"),
        ("fld st(1)", "MASM"),
        ("iretw", "`iretw` is not supported"),
        ("resb -1", "is negative"),
        ("times here nop", "must be a plain number"),
        ("times 2 jmp here", "cannot repeat a jump"),
        ("jmp short here + 200", "this is 197"),
        ("loop here - 200", "this is -203"),
        ("jecxz near here", "has no `near` form"),
        ("jmp far [eax]", "far jumps"),
        ("jz eax", "the label to go to"),
        ("push here wrt ..got", "only as `wrt ..plt`"),
        ("here:", "already defined, on line 1"),
        ("eax: nop", "is a register"),
        ("jmp .there", "`here.there` is not defined"),
        ("x equ x", "cannot be worked out"),
        ("equ 1", "needs a name"),
        ("align 3", "power of two"),
        ("bits 64", "only 32-bit"),
        ("org 0x100", "`org` is not supported"),
        ('incbin "absent"', "cannot include `absent`"),
        ('incbin "../absent"', "it is outside"),
        ("section .tdata tls", "not a supported section attribute"),
        ("global f:funtion", "unknown symbol type"),
        ("global f:function g:function", "expected a comma"),
        ("iend nop", "takes no operands"),
        ("global", "expected a name"),
        ("endstruc", "has no `struc`"),
        ("%use altreg", "`%use` is not supported"),
        ("%pop", "has no %push"),
        ("jmp %$end", "has no context"),
        ("%ifenv HOME\n%endif", "`%ifenv` is not supported"),
        ("%if later\n%endif", "constant that is defined above"),
        ("%if 1", "has no %endif"),
        ("%else", "has no %if"),
        ("%macro m 0", "has no %endmacro"),
        ("%macro m\n%endmacro", "number of parameters"),
        ("%endrep", "outside any %rep"),
        ('%error "not today"', "not today"),
        ("%line x", "expected a line number"),
    ],
)
def test_a_bad_line_gives_one_error(line, words):
    (error,) = errors(f"here: nop\n{line}\nret")
    assert (error.file, error.line) == ("test.asm", 2)
    assert words in error.message


def test_a_distance_across_a_jump_is_not_guessed():
    (error,) = errors("start: jmp end\n%if $ - start == 2\n%endif\nend:")
    assert error.line == 2 and "needs plain numbers" in error.message


def test_only_an_address_in_the_same_section_can_be_subtracted():
    (error,) = errors("section .data\nv: dd 0\nsection .text\ndd $ - v")
    assert error.line == 4 and "this line's own section" in error.message


def test_errors_of_every_stage_are_reported_together_and_in_order():
    found = errors("call missing\nbad: mov eax\ncall missing\njmp bad\n%what\ndb 1/(bad-bad)")
    assert [error.line for error in found] == [1, 2, 5, 6]


@pytest.mark.parametrize(
    ("text", "word", "advice"),
    [
        ("  mvo eax, 1", "mvo", "did you mean `mov`?"),
        ("counter: inc dword [countr] ; countr", "countr", "did you mean `counter`?"),
        ("call _printi", "_printi", "to use the library's, declare it: `extern _printi`"),
        ("global f\ncall f", "f", "to import it, write `extern`"),
        ("push rbp", "rbp", "those of 32-bit code"),
        ("# note", "#", "a comment starts with `;`"),
        ("  fld [eax] ; load", "fld [eax]", "write `dword`, `qword` or `tword`"),
    ],
)
def test_an_error_marks_the_word_and_offers_the_fix(text, word, advice):
    (error,) = errors(text)
    assert marked(error) == word
    assert advice in error.help


def test_an_error_in_a_macro_shows_the_call_and_the_body():
    (error,) = errors("%macro clear 1\n  mov %1, 0\n%endmacro\nclear eax\nclear 5")
    assert (error.line, error.notes[0].line) == (5, 2)
    (error,) = errors("%macro clear 1\n%endmacro\nclear eax, ebx")
    assert "does not take this number of arguments" in error.message


def test_an_error_names_the_assembly_line_whatever_percent_line_says():
    (error,) = errors("%line 70+0 program.diy\nnop\nmov eax")
    assert (error.file, error.line, error.source_line) == ("test.asm", 3, "mov eax")


def test_an_error_in_an_included_file_names_that_file(tmp_path):
    (tmp_path / "part.inc").write_text("nop\nmov eax")
    (error,) = errors('%include "part.inc"', str(tmp_path / "main.asm"))
    assert (error.file, error.line) == (str(tmp_path / "part.inc"), 2)


def test_nothing_outside_the_files_folder_can_be_included(tmp_path):
    folder, outside = tmp_path / "work", tmp_path / "work.inc"
    folder.mkdir()
    outside.write_text("nop")
    names = ["../work.inc", str(outside)]
    if sys.platform != "win32":
        (folder / "link.inc").symlink_to(outside)
        names.append("link.inc")
    for name in names:
        (error,) = errors(f'%include "{name}"', str(folder / "main.asm"))
        assert "outside this file's folder" in error.message
    assert "no such file" in errors('%include "gone"', str(folder / "main.asm"))[0].message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mov byte [eax], 456", "456 does not fit in 8 bits"),
        ("db 300", "300 does not fit in 8 bits"),
        ("add esp, byte 200", "becomes -56"),
        ("push dword ax", "is ignored"),
        ("empty: db", "defines nothing"),
        ("section .data\ndb 1\nret", "is a `section .text` missing?"),
        ("global f\nf: enter 0, 0\nleave", "is a `ret` or an exit missing?"),
        ("done", "taken as a label"),
        ("section .bss\ndd 5", "only reserves space"),
        ("%warning careful", "careful"),
    ],
)
def test_what_nasm_warns_of_is_a_warning(line, words):
    warnings = []
    assemble(Source("test.asm", line), warnings)
    (warning,) = warnings
    assert (warning.severity, warning.line) == ("warning", line.count("\n") + 1)
    assert words in warning.message
