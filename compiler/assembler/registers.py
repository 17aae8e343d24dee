"""The registers' names, and the class of each as the table of instructions spells it."""

_CLASSES = {
    "r8": "al cl dl bl ah ch dh bh",
    "r16": "ax cx dx bx sp bp si di",
    "r32": "eax ecx edx ebx esp ebp esi edi",
    "seg": "es cs ss ds fs gs",
    "st": "st0 st1 st2 st3 st4 st5 st6 st7",
    "x": "xmm0 xmm1 xmm2 xmm3 xmm4 xmm5 xmm6 xmm7",
}

REGISTERS = {name: kind for kind, names in _CLASSES.items() for name in names.split()}
REGISTER_NUMBERS = {
    name: number for names in _CLASSES.values() for number, name in enumerate(names.split())
}
SEGMENT_PREFIXES = {"es": 0x26, "cs": 0x2E, "ss": 0x36, "ds": 0x3E, "fs": 0x64, "gs": 0x65}
