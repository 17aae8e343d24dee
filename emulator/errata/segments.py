"""Makes an access through a null segment fault. Unicorn takes its base to be 0, and goes on."""

from __future__ import annotations

import functools
import re
from contextlib import suppress

from unicorn import Uc
from unicorn import x86_const as x86

from diybench.emulator.errata.sites import REGISTERS, Site
from diybench.emulator.linux.constants import Signal
from diybench.emulator.machine import PROTECTION, Machine
from diybench.emulator.memory import BadAddress
from diybench.emulator.outcome import Cause
from diybench.emulator.registers import register_id

_SELECTORS = {name: register_id(name) for name in ("es", "ds", "fs", "gs")}
_POPS = {0x07: "es", 0x1F: "ds"}
_LOWEST_SELECTOR = 4
"""Below this, there is only a privilege level."""
_TRUSTED_AFTER = 64


def load_selector(site: Site) -> None:
    """ds and es are used everywhere, so once either is null, every instruction is checked."""
    machine, code = site.machine, site.code
    with suppress(BadAddress):
        if is_pop := code[0] in _POPS:
            name, (selector,) = _POPS[code[0]], machine.memory.unpack("<H", machine.esp)
        elif code[1] >= 0xC0:
            name, selector = _named_by(code[1]), machine.register(REGISTERS[code[1] & 7]) & 0xFFFF
        else:
            name = _named_by(code[1])
            (selector,) = machine.memory.unpack("<H", site.operand_address())
        if selector >= _LOWEST_SELECTOR or _watch_every_access in machine.watches:
            site.trust_after(_TRUSTED_AFTER)
            return
        machine.start_watch(_watch_every_access)
        # The rest of this block was translated without the hook.
        machine.uc.reg_write(_SELECTORS[name], selector)
        machine.esp += 4 * is_pop
        site.skip()


def check_override(site: Site) -> None:
    """fs and gs are null until the program sets them."""
    if _is_null(site.machine, "fs" if site.code[0] == 0x64 else "gs"):
        _check_access(site.machine, site.original, site.size)
    site.trust_after(1)


def _named_by(modrm: int) -> str:
    return "ds" if modrm >> 3 & 7 else "es"


def _is_null(machine: Machine, name: str) -> bool:
    return machine.register(_SELECTORS[name]) < _LOWEST_SELECTOR


def _watch_every_access(machine: Machine) -> None:
    def check(_uc: Uc, address: int, size: int, _: object) -> None:
        if size < 16:
            _check_access(machine, address, size)

    machine.hook_instructions(check)


def _check_access(machine: Machine, address: int, size: int) -> None:
    names, is_repeated = _segments_of(machine.memory.peek(address, size))
    for name in names:
        if _is_null(machine, name) and (machine.register(x86.UC_X86_REG_ECX) or not is_repeated):
            advice = "Linux sets ds and es for the program, and leaves fs and gs null"
            cause = Cause("fault", f"access through {name}, a null segment", advice, Signal.SIGSEGV)
            machine.raise_trap(PROTECTION, cause)


@functools.lru_cache(maxsize=4096)
def _segments_of(code: bytes) -> tuple[list[str], bool]:
    """Those that an instruction accesses and that may be null, and whether it has a `rep`."""
    from diybench.emulator.disassembly import decode

    *_, mnemonic, operands = decode(code) or ("nop", "")
    if mnemonic.startswith(("lea", "nop", "prefetch")):
        return [], False
    accesses = re.findall(r"(?:(\w\w):)?\[(e[bs]p(?!\*))?", "[" if "xlat" in mnemonic else operands)
    names = [override or ("ss" if on_stack else "ds") for override, on_stack in accesses]
    return [name for name in names if name in _SELECTORS], mnemonic.startswith("rep")
