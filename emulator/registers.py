"""The registers' names, and Unicorn's numbers for them."""

from unicorn import x86_const as x86

GENERAL = ("eax", "ecx", "edx", "ebx", "esp", "ebp", "esi", "edi")
"""In the order of their numbers in machine code."""


def register_id(name: str) -> int:
    return int(getattr(x86, f"UC_X86_REG_{name.upper()}"))
