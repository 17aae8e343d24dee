"""Calling conventions, and interprocedural register allocation.

Whatever other code can reach follows cdecl. When optimising, a function that only this module
calls, and only by name, takes arguments in registers, returns floats in xmm0, and saves nothing
but ebp: its callers know what it really clobbers, and save just what they need.
"""

from collections.abc import Iterable
from typing import NamedTuple

from diybench.compiler import ir
from diybench.compiler.analysis.call_graph import CallGraph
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
        self._known = {function.name: CDECL for function in module.functions}
        order: list[ir.Function] = []
        if optimising:
            graph = CallGraph(module)
            order = [function for component in graph.callees_first() for function in component]
            self._known |= {function.name: PRIVATE for function in set(order) - graph.open}
        self.callees_first = list(dict.fromkeys([*order, *module.functions]))
        """The order to compile in, so that only recursive calls must assume the worst."""

    def of(self, callee: ir.Value) -> Convention:
        if isinstance(callee, ir.Address) and not callee.offset:
            return self._known.get(callee.symbol, FOREIGN)
        return FOREIGN

    def record_clobbers(self, routine: Routine) -> None:
        """Note which registers a finished routine really clobbers."""
        convention, written = self._known[routine.name], routine.written()
        clobbered = tuple(register for register in convention.clobbered if register in written)
        self._known[routine.name] = convention._replace(clobbered=clobbered)
