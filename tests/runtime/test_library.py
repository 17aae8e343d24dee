"""The library's files: their division into members, and the table of system calls."""

import re
import subprocess

import pytest
from elftools.elf.elffile import ELFFile

from diybench.compiler.linker import link
from diybench.compiler.linker.options import LinkOptions
from diybench.runtime.library import FOLDERS, folder_index, is_private, public_members
from diybench.runtime.syscalls import BY_NAME, SYSCALLS
from support.guest import LIBRARY_FILES, RUNTIME, call, image_of, object_file, program
from support.tools import ROOT, nasm, require


@pytest.fixture(scope="module")
def whole_library():
    """An image that uses every member that our own languages can."""
    folders = ("shared", "diy", "languages")
    names = [name for folder in folders for name in folder_index(folder) if name != "_entry"]
    return image_of(program(data="\n".join(f"extern ${name}\ndd ${name}" for name in names)))


@pytest.mark.parametrize(
    "path",
    [path for folder in FOLDERS for path in sorted(RUNTIME.glob(f"{folder}/*.asm"))],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_the_index_has_what_nasm_exports_from_a_whole_file(path, tmp_path):
    with nasm(path, tmp_path / "whole.o", "-Werror", f"-I{RUNTIME}/").open("rb") as file:
        elf = ELFFile(file)
        exported = [
            symbol
            for symbol in elf.get_section_by_name(".symtab").iter_symbols()
            if symbol["st_info"]["bind"] != "STB_LOCAL" and symbol["st_shndx"] != "SHN_UNDEF"
        ]
        text = elf.get_section_index(".text")
    members = folder_index(path.parent.name)
    indexed = {name for name, member in members.items() if member.file.base_name == path.name}
    assert {symbol.name for symbol in exported} == indexed
    for symbol in exported:
        is_public = not is_private(symbol.name) or symbol.name.startswith("__x86.")
        assert (symbol["st_info"]["bind"] == "STB_WEAK") == is_public, symbol.name
        assert (symbol["st_info"]["type"] == "STT_FUNC") == (symbol["st_shndx"] == text), (
            symbol.name
        )


def test_every_public_name_of_diy_has_both_spellings():
    members = public_members("diy")
    public = members.keys() - {"_start", "_entry"}
    assert all(f"_{name}" in public or name[1:] in public for name in public)
    assert all(members[f"_{call.name}"] is members[call.name] for call in SYSCALLS)


@pytest.mark.parametrize(("library", "entry"), [("rts", "_main"), ("libc", "main")])
def test_every_member_links_and_is_in_the_manual(library, entry):
    names = public_members(library).keys() - {"_start"}
    table = "".join(f"extern ${name}\ndd ${name}\n" for name in names)
    text = f"global {entry}\n{entry}: ret\nsection .data\n{table}"
    image = link([object_file(text)], LinkOptions.of(library=library))
    assert names <= {symbol.name for symbol in image.symbols}

    manual = set(re.findall(r"\w+", (ROOT / "docs" / "runtime.md").read_text("utf-8")))
    variants = re.compile(r"_.*|sys_.*|.*_unlocked|.*64")
    named = {name for name in names if not variants.fullmatch(name)}
    assert {name for name in named if not {name, re.sub("[fl]$", "", name)} & manual} == set()


def test_members_link_with_the_true_lines_of_their_files(whole_library):
    sources = {
        f"<runtime>/{path.name}": path.read_text("utf-8")
        for path in LIBRARY_FILES
        if path.name != "sys.asm"
    }
    assert sources.items() <= whole_library.sources.items()
    code = whole_library.segments[0]
    returns = 0
    for address, location in whole_library.lines:
        if location and location.file in sources:
            is_return = re.match(r"(\S+:)?\s*ret\b", whole_library.source_line(location))
            assert bool(is_return) == (code.data[address - code.address] == 0xC3), location
            returns += bool(is_return)
    assert returns > 50


def test_hello_world_links_only_what_it_uses():
    image = image_of(program(call("_prints", "buffer")))
    linked = {
        image.symbol_at(address).name
        for address, location in image.lines
        if location and location.file.startswith("<runtime>/")
    }
    assert linked == {"_start", "_prints", "lib.write"}


def test_system_call_numbers_are_those_of_the_kernels_headers():
    command = [require("gcc"), "-m32", "-E", "-dM", "-include", "asm/unistd.h", "-"]
    macros = subprocess.run(command, input="", capture_output=True, text=True).stdout
    numbers = {name: int(number) for name, number in re.findall(r"__NR_(\w+) (\d+)", macros)}
    if not numbers:
        pytest.skip("there are no Linux headers for i386 here")
    numbers |= {"pread": numbers["pread64"], "pwrite": numbers["pwrite64"]}
    assert {call.name: call.number for call in SYSCALLS}.items() <= numbers.items()
    assert len(SYSCALLS) == len(BY_NAME) == len({call.number for call in SYSCALLS}) == 162
