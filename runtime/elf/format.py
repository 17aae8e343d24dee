"""The ELF32 structures and constants that the readers and the writer use."""

import struct

MAGIC = b"\x7fELF"
EM_386 = 3
ET_REL, ET_EXEC, ET_DYN = 1, 2, 3

HEADER = struct.Struct("<16sHHIIIIIHHHHHH")
PROGRAM_HEADER = struct.Struct("<8I")
SECTION_HEADER = struct.Struct("<10I")
SYMBOL = struct.Struct("<IIIBBH")  # name, value, size, binding and type, visibility, section

PT_LOAD, PT_INTERP, PT_GNU_STACK = 1, 3, 0x6474E551
PF_X, PF_W, PF_R = 1, 2, 4
SHT_NULL, SHT_PROGBITS, SHT_SYMTAB, SHT_STRTAB, SHT_RELA = 0, 1, 2, 3, 4
SHT_NOTE, SHT_NOBITS, SHT_REL = 7, 8, 9
SHF_WRITE, SHF_ALLOC, SHF_EXECINSTR = 1, 2, 4
SHF_GROUP, SHF_TLS, SHF_COMPRESSED = 0x200, 0x400, 0x800
SHN_UNDEF, SHN_ABS, SHN_COMMON = 0, 0xFFF1, 0xFFF2
STB_LOCAL, STB_GLOBAL, STB_WEAK = 0, 1, 2
STT_NOTYPE, STT_OBJECT, STT_FUNC, STT_FILE, STT_GNU_IFUNC = 0, 1, 2, 4, 10


def is_relocatable(data: bytes) -> bool:
    """Whether this is an object file, of any word size, and not an executable."""
    return data.startswith(MAGIC) and data[16:18] in (b"\1\0", b"\0\1")


def is_executable(data: bytes) -> bool:
    return data.startswith(MAGIC) and not is_relocatable(data)
