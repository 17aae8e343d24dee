"""Walks the stack to find the calls in progress.

A return address is looked for where the function's code says it is, then along the chain of saved
ebp values. A candidate is believed only if a call instruction comes just before it.
"""

from __future__ import annotations

import struct
from functools import partial
from typing import NamedTuple

from diybench.emulator.disassembly import Instruction
from diybench.emulator.frames import Layout, popped_by, trace_layouts
from diybench.emulator.inspection import Inspector
from diybench.emulator.memory import READ, STACK
from diybench.runtime.image import Symbol

_CALL_SIZES = (5, 2, 3, 6, 4, 7)
_SEARCH_BYTES = 1024
_word_at = struct.Struct("<I").unpack_from


class _Rule(NamedTuple):
    """The return address is `distance` above a register, and the caller's ebp `saved` below it."""

    from_ebp: bool
    distance: int
    saved: int | None


_JUST_CALLED = _Rule(False, 0, None)
_EBP_CHAIN = _Rule(True, 4, 4)


class Unwinder:
    def __init__(self, inspector: Inspector) -> None:
        self._inspector = inspector
        self._image = inspector.machine.image
        memory = inspector.machine.memory
        self._base = base = max(inspector.value("esp"), STACK.start)
        self._stack = memory.view(base, memory.extent(base, max(STACK.stop - base, 0), READ))
        self._layouts: dict[Symbol, dict[int, Layout]] = {}
        self._rules: dict[int, tuple[_Rule, ...]] = {}
        self._calls: dict[int, Instruction | None] = {}

    def walk(self, address: int) -> list[int]:
        """`address`, then the address of each call that led there.

        A stack overflow takes this loop round a million times, so it keeps to cached look-ups.
        """
        stack, known_rules, known_calls = self._stack, self._rules, self._calls
        esp = self._inspector.value("esp") - self._base
        ebp = self._inspector.value("ebp") - self._base
        last = len(stack) - 4
        addresses = [address]
        while rules := known_rules.get(address) or self._rules_at(address):
            for from_ebp, distance, saved in rules:
                slot = (ebp if from_ebp else esp) + distance
                if esp <= slot <= last and slot >= 0:
                    (word,) = _word_at(stack, slot)
                    if call := known_calls.get(word) or self._call_before(word):
                        if saved is not None and 0 <= slot - saved <= last:
                            ebp = _word_at(stack, slot - saved)[0] - self._base
                        break
            else:
                slot, call = self._search(address, esp)
                if call is None:
                    break
            address, esp = call.address, slot + 4
            addresses.append(address)
        return addresses

    def _rules_at(self, address: int) -> tuple[_Rule, ...]:
        """The rules to try, best first. The start-up code has none, since nothing called it."""
        function = self._image.symbol_at(address)
        rules: tuple[_Rule, ...] = (_EBP_CHAIN,)
        if not self._inspector.instruction(address):
            rules = (_JUST_CALLED, _EBP_CHAIN)
        elif function and self._image.is_outermost(function):
            rules = ()
        elif function and (layout := self._layouts_of(function).get(address)):
            if layout.esp is not None:
                rules = (_Rule(False, layout.esp, layout.saved_ebp),)
            # A frame pointer stays right even where a loop leaves things on the stack.
            if layout.ebp is not None:
                rules = (_Rule(True, layout.ebp, layout.saved_ebp), *rules)
        self._rules[address] = rules
        return rules

    def _layouts_of(self, function: Symbol) -> dict[int, Layout]:
        if function not in self._layouts:
            extent = range(function.address, function.address + function.size)
            decode = self._inspector.instruction
            self._layouts[function] = trace_layouts(extent, decode, partial(popped_by, self._image))
        return self._layouts[function]

    def _call_before(self, word: int) -> Instruction | None:
        if word not in self._calls:
            before = (self._inspector.instruction(word - size) for size in _CALL_SIZES)
            calls = (found for found in before if found and found.mnemonic == "call")
            self._calls[word] = next((call for call in calls if call.end == word), None)
        return self._calls[word]

    def _search(self, address: int, esp: int) -> tuple[int, Instruction | None]:
        """The last resort: the nearest word that a direct call of this function has left."""
        if function := self._image.symbol_at(address):
            for slot in range(max(esp, 0), min(esp + _SEARCH_BYTES, len(self._stack) - 3), 4):
                call = self._call_before(_word_at(self._stack, slot)[0])
                if call and call.operands == hex(function.address):
                    return slot, call
        return 0, None
