"""Calling conventions, and interprocedural register allocation.

Whatever other code can reach follows cdecl. When optimising, a function that only this module
calls, and only by name, takes arguments in registers, returns floats in xmm0, and saves nothing
but ebp: its callers know what it really clobbers, and save just what they need.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.i386.machine import Routine
from diybench.compiler.i386.operands import EAX, EBP, EBX, ECX, EDI, EDX, ESI, XMM, Register

_SCRATCH = (EAX, ECX, EDX, *XMM)
_ALL_BUT_EBP = (*_SCRATCH, EBX, ESI, EDI)


class Convention(NamedTuple):
    clobbered: tuple[Register, ...]
    preserved: tuple[Register, ...] = (EBX, ESI, EDI, EBP)
    integer_arguments: tuple[Register, ...] = ()
    float_arguments: tuple[Register, ...] = ()
    float_result: Register | None = None
    """None stands for st0."""

    def place(self, types: Iterable[ir.Type]) -> list[Register | None]:
        """The register for each argument, or None for the stack. An I64 counts as two I32s."""
        integers, floats = iter(self.integer_arguments), iter(self.float_arguments)
        return [next(floats if type.is_float else integers, None) for type in types]


CDECL = Convention(_SCRATCH)
# The course's library clobbers ebx, esi and edi, so no external function is trusted with them.
FOREIGN = Convention(_ALL_BUT_EBP)
PRIVATE = Convention(_ALL_BUT_EBP, (EBP,), (EAX, EDX, ECX, EBX), XMM[:5], XMM[0])
INTEGER_RESULT = (EAX, EDX)


class Conventions:
    """The convention of each function in a module."""

    def __init__(self, module: ir.Module, optimising: bool) -> None:
        self._functions = {function.name: function for function in module.functions}
        self._callees: dict[str, list[str]] = {name: [] for name in self._functions}
        self._known = dict.fromkeys(self._functions, CDECL)
        if optimising:
            escaping = self._scan(module)
            for function in module.functions:
                if not function.exported and function.name not in escaping:
                    self._known[function.name] = PRIVATE

    def of(self, callee: ir.Value) -> Convention:
        if isinstance(callee, ir.Address) and not callee.offset:
            return self._known.get(callee.symbol, FOREIGN)
        return FOREIGN

    def callees_first(self) -> list[ir.Function]:
        """The order to compile in, so that only recursive calls must assume the worst."""
        order, seen = [], set()
        stack = [("", iter(self._functions))]
        while stack:
            caller, callees = stack[-1]
            if callee := next((name for name in callees if name not in seen), None):
                seen.add(callee)
                stack.append((callee, iter(self._callees[callee])))
            else:
                stack.pop()
                order += [self._functions[caller]] if caller else []
        return order

    def record_clobbers(self, routine: Routine) -> None:
        """Note which registers a finished routine really clobbers."""
        convention, written = self._known[routine.name], routine.written()
        clobbered = tuple(register for register in convention.clobbered if register in written)
        self._known[routine.name] = convention._replace(clobbered=clobbered)

    def _scan(self, module: ir.Module) -> set[str]:
        """Record who calls whom, and return the symbols used other than in a well-formed call."""
        escaping = set(module.symbols_in_data())
        for function in module.functions:
            for instruction in function.instructions():
                values: Sequence[ir.Value] = instruction.args
                if instruction.op is ir.Op.CALL and (callee := self._callee(instruction)):
                    self._callees[function.name].append(callee.name)
                    values = values[1:]
                for value in values:
                    if isinstance(value, ir.Address):
                        escaping.add(value.symbol)
        return escaping

    def _callee(self, call: ir.Instruction) -> ir.Function | None:
        target, *arguments = call.args
        if not isinstance(target, ir.Address) or target.offset:
            return None
        callee = self._functions.get(target.symbol)
        if callee is None or (call.result and call.result.type is not callee.result):
            return None
        matches = [arg.type for arg in arguments] == [p.type for p in callee.parameters]
        return callee if matches else None
