"""Decodes each instruction once, and says where it leads and which function it belongs to."""

from __future__ import annotations

import re
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from diybench.emulator.cycles.forms import PREFIXES, family
from diybench.emulator.disassembly import Instruction, decode, instruction_text
from diybench.emulator.inspection import Inspector
from diybench.emulator.machine import Machine
from diybench.emulator.memory import WRITE, page_floor
from diybench.runtime.image import PAGE_SIZE, Image, Location


class Flow(IntEnum):
    NEXT, JUMP, BRANCH, CALL, RETURN, REPEAT = range(6)


class Function(NamedTuple):
    name: str
    file: str
    """Tells private functions of the same name apart. Empty if there is no line table."""


class Place(NamedTuple):
    function: Function
    location: Location | None


NO_SYMBOL = Function("(no symbol)", "")

_FLOWS = {"jmp": Flow.JUMP, "call": Flow.CALL, "ret": Flow.RETURN}
_BRANCHES = ("j", "loop")
_REPEAT_PREFIXES = re.compile(rb"[\x26\x2e\x36\x3e\x64-\x67]*[\xf2\xf3]")
_STRINGS = ("movs", "lods", "stos", "scas", "cmps")
_SET_ALL_FLAGS = ("add", "sub", "cmp", "test", "and", "or", "xor", "neg", "ucomisd", "ucomiss")
_READS_NO_FLAGS = re.compile(
    r"(mov|cvt)\w*|lea|push|pop|leave|nop|cdq|inc|dec|not|i?mul|i?div|sh[lr]|sar|\w+s[sd]|fld|fstp"
)
_LOOK_AHEAD = 12


class Op:
    """An instruction of one image. It is compared by identity, which makes it a quick key."""

    def __init__(self, instruction: Instruction, code: bytes, image: Image) -> None:
        self.address, self.size, self.mnemonic, self.operands = instruction
        self.end = instruction.end
        self.code = code[: self.size]
        self.image = image
        self.name = self.mnemonic.rpartition(" ")[2]
        """The mnemonic without its prefixes."""
        self.flow = _FLOWS.get(self.name, Flow.NEXT)
        if self.name != "jmp" and self.name.startswith(_BRANCHES):
            self.flow = Flow.BRANCH
        elif _REPEAT_PREFIXES.match(self.code) and family(self.name, self.operands) in _STRINGS:
            self.flow = Flow.REPEAT
            if self.name == self.mnemonic:  # Capstone drops a `repne` that makes no sense.
                self.mnemonic = f"rep {self.name}"

    @property
    def prefixes(self) -> bytes:
        return self.code[: -len(self.code.lstrip(PREFIXES))]

    @property
    def target(self) -> int | None:
        """Where a jump or call goes, if the instruction itself says."""
        return int(self.operands, 0) if self.operands[:1].isdigit() else None

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """Its function, then each one that was inlined there, with the line reached in each."""
        places, location = [], self.image.location_at(self.address)
        while location and location.caller:
            places.append(Place(Function(location.inlined, location.file), location))
            location = location.caller
        function = NO_SYMBOL
        if symbol := self.image.symbol_at(self.address):
            start = self.image.location_at(symbol.address) or location
            while start and start.caller:
                start = start.caller
            function = Function(self.image.name_of(symbol), start.file if start else "")
        return Place(function, location), *reversed(places)

    @property
    def text(self) -> str:
        return instruction_text(self.image, self.code, self.address)

    @property
    def location(self) -> Location | None:
        return self.places[-1].location

    @property
    def function(self) -> Function:
        return self.places[0].function

    @cached_property
    def offset(self) -> int | None:
        """From the start of its function, if it has one."""
        symbol = self.image.symbol_at(self.address)
        return symbol and self.address - symbol.address

    def calls(self, target: Op) -> bool:
        """Whether going there is a call. A jump to the start of another function is a tail call."""
        if self.flow is Flow.CALL:
            return target.address != self.end or target.offset == 0
        return target.offset == 0 and target.function != self.function


class Code:
    """The instructions in one machine's memory. A forked machine shares its parent's."""

    def __init__(self, machine: Machine, parent: Code | None = None) -> None:
        self.fixed: dict[int, Op] = {}
        """Those met so far that are in read-only memory, by address."""
        self._machine = machine
        self._inspector = Inspector(machine)
        self._versions: dict[int, list[Op]] = parent._versions if parent else {}
        self._pages: dict[int, tuple[int, bytes]] = {}

    def at(self, address: int) -> Op | None:
        """None where memory is not executable."""
        if op := self.fixed.get(address):
            return op
        code = self._inspector.code(address)
        if not code:
            return None
        versions = self._versions.setdefault(address, [])
        op = next((known for known in reversed(versions) if code.startswith(known.code)), None)
        if op is None:
            undefined = Instruction(address, 1, "db", f"{code[0]:#04x}")
            op = Op(decode(code, address) or undefined, code, self._machine.image)
            versions.append(op)
        if self._is_read_only(address) and self._is_read_only(op.end - 1):
            self.fixed[address] = op
        return op

    def may_read_flags(self, address: int) -> bool:
        """False only if the code from here on is sure to set all the flags before it reads any."""
        for _ in range(_LOOK_AHEAD):
            op = self.at(address)
            if op is None or address not in self.fixed:
                break
            if op.name in _SET_ALL_FLAGS:
                return False
            if op.flow in (Flow.JUMP, Flow.CALL) and op.target is not None:
                address = op.target
            elif _READS_NO_FLAGS.fullmatch(op.name):
                address = op.end
            else:
                break
        return True

    def forget_if_changed(self) -> bool:
        """After one of MAPPING_CALLS: whether what was read-only code no longer is the same."""
        memory = self._machine.memory
        if all(
            memory.flags_at(page) == flags and memory.peek(page, PAGE_SIZE) == contents
            for page, (flags, contents) in self._pages.items()
        ):
            return False
        self.fixed.clear()
        self._pages.clear()
        return True

    def _is_read_only(self, address: int) -> bool:
        memory, page = self._machine.memory, page_floor(address)
        if page not in self._pages and not (flags := memory.flags_at(page)) & WRITE:
            self._pages[page] = flags, memory.peek(page, PAGE_SIZE)
        return page in self._pages
