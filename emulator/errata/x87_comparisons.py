"""Makes fcomi and fucomi clear OF, SF and AF. Unicorn leaves them as they were."""

from __future__ import annotations

import re

from unicorn import x86_const as x86

from diybench.emulator.errata.sites import Site

_OF_SF_AF = 0x890
_HOT = 2000
"""After so many visits it pays to load the disassembler, and see whether the flags are live."""
_LOOKAHEAD = 64

_READS = re.compile(r"(j|set|cmov)n?(o|s|l|le|g|ge)$|pushf|lahf|into|aa[as]|da[as]")
# No calling convention passes flags.
_OVERWRITES = re.compile(
    r"(add|adc|sub|sbb|cmp|test|and|x?or|neg|inc|dec|i?mul|i?div|fu?comp?ip?|u?comis[sd]|call|ret)$"
)


def clear_flags(site: Site) -> None:
    machine = site.machine
    flags = machine.register(x86.UC_X86_REG_EFLAGS)
    if flags & _OF_SF_AF:
        machine.uc.reg_write(x86.UC_X86_REG_EFLAGS, flags & ~_OF_SF_AF)
    site.needless_visits += 1
    if site.needless_visits == _HOT and not _are_flags_live(site):
        site.remove()


def _are_flags_live(site: Site) -> bool:
    from diybench.emulator.inspection import Inspector

    inspector = Inspector(site.machine)
    pending, seen = {site.original + site.size}, set()
    while pending:
        seen.add(address := pending.pop())
        instruction = inspector.instruction(address)
        if not instruction or len(seen) > _LOOKAHEAD or _READS.match(instruction.mnemonic):
            return True
        if instruction.mnemonic.startswith(("j", "loop")):
            if not instruction.operands.startswith("0x"):
                return True
            pending.add(int(instruction.operands, 16))
        if instruction.mnemonic != "jmp" and not _OVERWRITES.match(instruction.mnemonic):
            pending.add(instruction.end)
        pending -= seen
    return False
