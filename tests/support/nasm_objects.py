"""Our object files and real nasm's, in one form that can be compared."""

import re
import subprocess
from typing import NamedTuple

from diybench.compiler.assembler import assemble
from diybench.compiler.assembler.objectfile import COMMON_SECTION
from diybench.compiler.source import Source
from support.tools import nasm, require


class Contents(NamedTuple):
    sections: dict
    """By name: kind, alignment, and the bytes, with each relocation's addend in its place."""
    relocations: set
    symbols: dict


def ours(text, name="test.asm", **options):
    file = assemble(Source(name, text), [], **options)
    sections, relocations = {}, set()
    for section in file.sections:
        data = bytearray(section.data)
        for offset, target, addend, relative, *_ in section.relocations:
            data[offset : offset + 4] = (addend % 2**32).to_bytes(4, "little")
            relocations.add((section.name, offset, target, relative))
        if section.size and not section.name.startswith(COMMON_SECTION):
            contents = section.size if section.kind == "bss" else data.hex(" ")
            sections[section.name] = section.kind, section.alignment, contents
    symbols = {
        name: (section, offset % 2**32, binding, declared_type)
        for name, section, offset, binding, declared_type, *_ in file.definitions
        if not name.startswith("..@") and not (section or "").startswith(COMMON_SECTION)
    }
    return Contents(sections, relocations, symbols)


def nasms(text, folder, *flags):
    from elftools.elf.elffile import ELFFile

    source = folder / "reference.asm"
    source.write_text(text, encoding="utf-8")
    with open(nasm(source, folder / "reference.o", f"-I{folder}/", *flags), "rb") as stream:
        elf = ELFFile(stream)
        headers = list(elf.iter_sections())
        table = list(elf.get_section_by_name(".symtab").iter_symbols())
        sections = {
            header.name: _section(header)
            for header in headers
            if header["sh_flags"] and header["sh_size"]
        }
        relocations = {
            (header.name.removeprefix(".rel"), *_relocation(entry, table, headers))
            for header in headers
            if header["sh_type"] == "SHT_REL"
            for entry in header.iter_relocations()
        }
    symbols = {entry.name: _symbol(entry, headers) for entry in table if _is_definition(entry)}
    return Contents(sections, relocations, symbols)


def _section(header):
    if header["sh_type"] == "SHT_NOBITS":
        return "bss", header["sh_addralign"], header["sh_size"]
    kind = "data" if header["sh_flags"] & 1 else "text" if header["sh_flags"] & 4 else "rodata"
    return kind, header["sh_addralign"], header.data().hex(" ")


def _relocation(entry, table, headers):
    symbol = table[entry["r_info_sym"]]
    target = symbol.name or headers[symbol["st_shndx"]].name
    return entry["r_offset"], target, entry["r_info_type"] == 2


def _is_definition(symbol):
    is_named = symbol.name and not symbol.name.startswith("..@")
    is_here = symbol["st_shndx"] not in ("SHN_UNDEF", "SHN_COMMON")
    return is_named and is_here and symbol["st_info"]["type"] not in ("STT_FILE", "STT_SECTION")


def _symbol(symbol, headers):
    section = None if symbol["st_shndx"] == "SHN_ABS" else headers[symbol["st_shndx"]].name
    binding = symbol["st_info"]["bind"].removeprefix("STB_").lower()
    declared = {"STT_FUNC": "function", "STT_OBJECT": "object"}.get(symbol["st_info"]["type"], "")
    return section, symbol["st_value"], binding, declared


def nasm_encodings(lines, folder):
    """The bytes of each line, or None where nasm refuses it. A line must name no symbol."""
    source, output = folder / "lines.asm", folder / "lines.bin"
    refused = set()
    while True:  # nasm keeps some errors back until there are no others.
        slots = ["" if index in refused else line for index, line in enumerate(lines)]
        rows = [f"db e{at} - $ - 1\n{line}\ne{at}:" for at, line in enumerate(slots)]
        source.write_text("\n".join(["bits 32", *rows]))
        command = [require("nasm"), "-w-all", "-fbin", source.name, "-o", output.name]
        done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
        if done.returncode == 0:
            break
        found = {int(number) // 3 - 1 for number in re.findall(r":(\d+): error", done.stderr)}
        assert found - refused, done.stderr
        refused |= found
    with open(output, "rb") as file:
        encodings = [file.read(file.read(1)[0]) for _ in lines]
    return [None if index in refused else code for index, code in enumerate(encodings)]
