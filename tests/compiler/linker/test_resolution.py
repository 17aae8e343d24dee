"""Joining files: addresses, symbols, the user's own library, and what the errors say."""

import pytest

from diybench.compiler.diagnostics import AssemblyError, FileError, LinkError
from diybench.compiler.linker import link
from diybench.compiler.pipeline import build_files
from diybench.compiler.source import Source
from diybench.runtime.image import LARGE_PAGE_SIZE
from support.guest import (
    LIBRARY_FILES,
    call,
    emulate,
    image_of,
    object_file,
    program,
    strings,
    with_includes,
)

ENTRY = "global _entry\n_entry: ret\n"
HELLO = program(call("_prints", "text"), data=strings(text=b"hello"))
OWN_START = """
global _start
extern _entry
_start: call _entry
        lea ebx, [eax+100]
        mov eax, 1
        int 0x80
"""


def returning(symbol, value, binding=""):
    return f"global {symbol}{binding}\n{symbol}: mov eax, {value}\nret\n"


def entry_calling(symbol):
    return f"global _entry\nextern {symbol}\n_entry: call {symbol}\nret\n"


def status(*texts, runtime=None):
    return emulate(image_of(*texts, runtime=runtime)).status


def errors(*texts, runtime=None):
    with pytest.raises(LinkError) as raised:
        image_of(*texts, runtime=runtime)
    return raised.value.diagnostics


def test_files_share_public_names_and_keep_private_ones():
    first = """
        global _entry
        extern _add, shared
        _entry: mov eax, [own]
                add eax, [shared+4]
                jmp _add
        section .data
        own: dd 1
    """
    second = """
        global _add, shared
        _add: add eax, [own]
              ret
        section .rodata
        own: dd 20
        shared: dd 0, 100
    """
    assert status(first, second) == 121


def test_an_exported_constant_is_its_value():
    user = "global _entry\nextern size\n_entry: mov eax, size + 1\nret"
    assert status(user, "global size\nsize equ 41") == 42


def test_a_weak_definition_gives_way():
    weak, strong = returning("_f", 1, ":function weak"), returning("_f", 2)
    assert status(entry_calling("_f"), weak) == 1
    assert (
        status(entry_calling("_f"), weak, strong) == status(entry_calling("_f"), strong, weak) == 2
    )


def test_data_shares_no_large_page_with_code_and_keeps_its_alignment():
    other = "section .rodata\ndb 1\nsection .data\nalign 64\nwide: dd 1\nsection .bss\nresb 5000000"
    image = image_of(HELLO, other)
    code, constants, variables = image.segments
    assert [(part.writable, part.executable) for part in image.segments] == [
        (False, True),
        (False, False),
        (True, False),
    ]
    assert (code.end - 1) // LARGE_PAGE_SIZE < constants.address // LARGE_PAGE_SIZE
    assert len(variables.data) < 1000 < 5_000_000 < variables.size
    assert next(symbol for symbol in image.symbols if symbol.name == "wide").address % 64 == 0


def test_code_left_in_a_data_section_runs_as_it_does_on_linux():
    assert status("section .data\n" + returning("_entry", 9)) == 9


def test_jump_labels_do_not_split_functions():
    image = image_of(
        """
        global _entry:function, count:object
        _entry: call _private
        _L1:    jnz _L1
                ret
        _private:
        _L2:    nop
        .inner: ret
        section .data
        count:  dd 1, 2
        """
    )
    found = {
        symbol.name: (symbol.size, symbol.is_function, symbol.is_global) for symbol in image.symbols
    }
    assert found["_entry"] == (8, True, True)
    assert found["_private"] == (2, True, False)
    assert found["count"] == (8, False, True)
    assert found["_L1"] == found["_L2"] == (0, False, False)


def test_a_program_with_its_own_start_needs_no_entry_and_no_library():
    image = image_of("global _start\nnop\n_start: jmp _start")
    assert [symbol.name for symbol in image.symbols] == ["_start"]
    assert image.entry == image.segments[0].address + 1


def test_each_undefined_symbol_is_reported_once_at_its_first_use():
    text = "global _entry\nextern _printl, total, unused\n_entry: call _printl\n call _printl\n"
    function, variable = errors(text + "inc dword [total]")
    assert (
        str(function) == "file1.asm:3:14: error: undefined symbol `printl` (`_printl` in assembly)"
    )
    assert function.help.startswith("did you mean `print")
    assert str(variable) == "file1.asm:5:12: error: undefined symbol `total`"


def test_an_undefined_symbol_in_compiled_code_is_shown_in_its_source():
    compiled = object_file("%line 2+0 main.diy\n" + entry_calling("_sqare"))
    compiled = compiled._replace(sources={"main.diy": "\n  entry := sqare(3)\n"})
    with pytest.raises(LinkError) as raised:
        link([compiled, object_file(returning("_square", 9))])
    (error,) = raised.value.diagnostics
    assert str(error) == "main.diy:2:12: error: undefined symbol `sqare`"
    assert (error.length, error.help) == (5, "did you mean `square`?")


@pytest.mark.parametrize("name", ["sqare", "squarre", "sqaure", "squere", "Square"])
def test_one_slip_gets_a_guess(name):
    (error,) = errors(entry_calling(f"_{name}"), returning("_square", 9))
    assert error.help == "did you mean `square`?"


@pytest.mark.parametrize("name", ["seed", "sqr", "squaring"])
def test_a_name_that_is_further_off_is_taken_for_a_missing_file(name):
    (error,) = errors(entry_calling(f"_{name}"), returning("_square", 9))
    assert "add the file" in error.help


def test_a_private_definition_elsewhere_is_pointed_out():
    (error,) = errors(entry_calling("_f"), "nop\n_f: ret")
    assert "`public`" in error.help
    assert error.notes[0].place == "file2.asm:2:1"


def test_a_variable_taken_for_a_function_is_pointed_out():
    (error,) = errors(entry_calling("_f"), "global f\nsection .data\nf: dd 0")
    assert "`f` exists, but `_f` is wanted" in error.help


def test_a_duplicate_names_both_definitions():
    (error,) = errors(ENTRY + returning("_f", 1), returning("_f", 2))
    assert str(error) == "file2.asm:2:1: error: `f` is defined more than once"
    assert error.notes[0].place == "file1.asm:4:1"


@pytest.mark.parametrize(
    ("text", "place", "help"),
    [
        ("_entry: ret", "file1.asm:1:1", "`public`"),
        (returning("_entyr", 0), "file1.asm:2:1", "rename `entyr`"),
        ("global entry\nsection .data\nentry: dd 0", "file1.asm:3:1", "not a function"),
    ],
)
def test_a_missing_entry(text, place, help):
    (error,) = errors(text)
    assert (error.place, error.message) == (place, "the program has no public `entry` function")
    assert help in error.help


def test_assembly_with_nothing_like_an_entry_is_told_every_name_for_one():
    (error,) = errors("")
    assert (error.place, error.message) == ("file1.asm", "the program has no entry point")
    assert "`_start`, `main`, `_main` or `entry`" in error.help


def test_a_c_routine_with_an_underscore_is_told_to_drop_it():
    (error,) = errors("global main\nextern _printf\nmain: call _printf")
    assert error.message == "undefined symbol `_printf`"
    assert error.help.startswith("write `printf`")


def test_the_macro_that_would_rename_a_missing_symbol_is_named():
    (error,) = errors(
        """
        %ifdef COFF_TYPE
        %define _printf _cprintf
        %elifdef ELF_TYPE
        %define _printf printf
        %endif
        global main
        extern _printf
        main: call _printf
        """
    )
    assert error.help.endswith("add -DELF_TYPE")


def test_a_flood_of_errors_is_cut_short():
    reported = errors(ENTRY + "".join(f"extern x{n}\ndd x{n}\n" for n in range(200)))
    assert [error.severity for error in reported] == ["error"] * 50 + ["note"]


def test_the_total_size_is_limited():
    (error,) = errors(ENTRY, *["section .bss\nresb 200000000"] * 6)
    assert "more than the limit of 1024 MB" in error.message


def test_the_users_files_replace_ours_of_the_same_name(tmp_path):
    (tmp_path / "linux.asm").write_text(OWN_START)
    (tmp_path / "LIB.ASM").write_text(returning("_readi", 7))
    (tmp_path / "unused.asm").write_text(entry_calling("_missing"))
    assert status(entry_calling("_readi"), runtime=tmp_path) == 107
    assert status(returning("entry", 1), runtime=tmp_path) == 101
    assert emulate(image_of(program(call("_printd", 2.5)), runtime=tmp_path)) == (100, b"2.5")
    (error,) = errors(HELLO, runtime=tmp_path)
    assert "your own lib.asm" in error.help


def test_a_programs_definition_wins_but_the_users_library_keeps_its_own(tmp_path):
    (tmp_path / "a.asm").write_text("global _outer\nextern _inner\n_outer: jmp _inner")
    (tmp_path / "b.asm").write_text(returning("_inner", 1))
    text = "global _entry\nextern _outer, _inner\n_entry: call _outer\npush eax\ncall _inner\n"
    assert (
        status(text + "pop ecx\nadd eax, ecx\nret", returning("_inner", 20), runtime=tmp_path) == 21
    )


def test_a_library_file_is_read_again_when_it_changes(tmp_path):
    for value in (1, 2):
        (tmp_path / "mine.asm").write_text(returning("_readi", value))
        assert status(entry_calling("_readi"), runtime=tmp_path / "mine.asm") == value


def test_a_copy_of_our_library_serves_as_the_users(tmp_path):
    for path in LIBRARY_FILES:
        (tmp_path / path.name).write_text(with_includes(path))
    text = program(call("_printd", 0.5), call("write", 1, "text", 1), data=strings(text=b"!"))
    assert emulate(image_of(text, runtime=tmp_path)) == (0, b"5E-1!")


def test_a_library_that_cannot_be_used_says_why(tmp_path):
    with pytest.raises(FileError, match=r"no \.asm files"):
        image_of(ENTRY, runtime=tmp_path)
    with pytest.raises(FileError, match="no such file"):
        image_of(ENTRY, runtime=tmp_path / "missing")
    (tmp_path / "linux.asm").write_text("nop")
    assert "has no `_start`" in errors(ENTRY, runtime=tmp_path)[0].message
    (tmp_path / "linux.asm").write_text("nop\nmov eax,")
    with pytest.raises(AssemblyError, match=r"linux\.asm:2:"):
        image_of(ENTRY, runtime=tmp_path)


def test_a_source_function_named_start_is_not_where_the_program_starts():
    texts = {
        "a.diy": "public integer start(integer n) { start := n + 1; };",
        "b.diy": "public integer start(integer n)\npublic integer entry() { entry := start(6); };",
    }
    built = build_files([Source(name, text) for name, text in texts.items()])
    assert emulate(built.image).status == 7


def source_errors(texts):
    with pytest.raises(LinkError) as raised:
        build_files([Source(name, text) for name, text in texts.items()])
    return raised.value.diagnostics


@pytest.mark.parametrize(
    ("extension", "text"),
    [
        ("gorm", "\nfn i32 main() { return 0; }"),
        ("lisc", "\ndefun start()(int) { }"),
        ("progz", "Int a;\nHICODE KTHKBYE"),
    ],
)
def test_two_whole_programs_are_not_blamed_on_a_name_that_neither_has(extension, text):
    (error,) = source_errors({f"a.{extension}": text, f"b.{extension}": text})
    assert str(error) == f"b.{extension}:2:1: error: the program has more than one place to start"
    assert error.notes[0].place == f"a.{extension}:2:1"


def test_two_entry_functions_are_named():
    text = "public integer entry() { entry := 0; };"
    (error,) = source_errors({"a.diy": text, "b.diy": text})
    assert error.message == "`entry` is defined more than once"


def test_an_imported_variable_is_not_the_library_function_of_its_name():
    user = "public integer time\npublic integer entry() { entry := time; };"
    (error,) = source_errors({"a.diy": user})
    assert str(error) == "a.diy:2:35: error: undefined symbol `time`"
    assert "is a function, not a variable" in error.help
    built = build_files([Source("a.diy", user), Source("b.diy", "public integer time := 7")])
    assert emulate(built.image).status == 7


def test_the_librarys_variable_can_be_imported():
    text = "public integer errno\npublic integer entry() { errno := 4; entry := errno; };"
    assert emulate(build_files([Source("a.diy", text)]).image).status == 4


@pytest.mark.parametrize("order", [1, -1])
def test_common_variables_are_one_and_as_large_as_the_largest(order):
    small = "common pool 4\nglobal _entry\nextern _fill\n_entry: call _fill\nmov eax, [pool]\nret"
    large = "common pool 64\nglobal _fill\n_fill: mov byte [pool], 9\nret"
    image = image_of(*[small, large][::order])
    assert emulate(image).status == 9
    assert [
        symbol.size for symbol in image.symbols if symbol.name == "pool" and symbol.is_global
    ] == [64]
