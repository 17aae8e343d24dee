"""Appends instructions to a function, one block at a time. Front ends lower through this."""

from collections.abc import Sequence

from diybench.compiler.ir.program import COMPARISONS, Block, Function, Instruction, Module, Op
from diybench.compiler.ir.values import Slot, Temp, Type, Value

MAX_MODULE_SIZE = 2_000_000
"""In instructions and operands, on which the memory of all later stages depends."""
_FUNCTION_SIZE, _CALL_SIZE = 10, 3
_I64_WEIGHTS = {Op.ITOF: 14, Op.UTOF: 14}  # An I64 takes several machine instructions.


class ModuleTooLargeError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


class Builder:
    """Code after a terminator may still be emitted: `finish` drops what cannot be reached."""

    def __init__(self, function: Function, module: Module | None = None) -> None:
        """The code counts towards the size of `module`, which is limited."""
        self._module = module
        self.function = function
        self.location = function.location
        self._current: Block | None = None
        self.start(Block("entry"))
        if module is not None:
            module.lowered_size += _FUNCTION_SIZE

    def at_line(self, line: int) -> None:
        if line != self.location.line:
            self.location = self.location._replace(line=line)

    def slot(self, size: int, name: str = "") -> Slot:
        slot = Slot(size, name)
        self.function.slots.append(slot)
        return slot

    def start(self, block: Block) -> None:
        """Continue in `block`, falling into it from the current one if that is still open."""
        if self._current is not None:
            self.jump(block)
        self.function.blocks.append(block)
        self._current = block

    def emit(self, op: Op, type: Type, *args: Value) -> Temp:
        result = Temp(type)
        self._append(op, result, args)
        return result

    def binary(self, op: Op, left: Value, right: Value) -> Temp:
        return self.emit(op, Type.I32 if op in COMPARISONS else left.type, left, right)

    def load(self, type: Type, address: Value) -> Temp:
        return self.emit(Op.LOAD, type, address)

    def store(self, address: Value, value: Value, op: Op = Op.STORE) -> None:
        self._append(op, None, (address, value))

    def call(self, type: Type, callee: Value, *args: Value) -> Temp:
        return self.emit(Op.CALL, type, callee, *args)

    def call_void(self, callee: Value, *args: Value) -> None:
        self._append(Op.CALL, None, (callee, *args))

    def jump(self, target: Block) -> None:
        self._terminate(Op.JUMP, (), (target,))

    def branch(self, condition: Value, if_true: Block, if_false: Block) -> None:
        if if_true is if_false:
            self.jump(if_true)
        else:
            self._terminate(Op.BRANCH, (condition,), (if_true, if_false))

    def ret(self, value: Value | None = None) -> None:
        self._terminate(Op.RETURN, () if value is None else (value,), ())

    def unreachable(self) -> None:
        self._terminate(Op.UNREACHABLE, (), ())

    def finish(self) -> Function:
        if self._current is not None:
            self.unreachable()
        pending = [self.function.blocks[0]]
        reached = set(pending)
        while pending:
            for successor in pending.pop().successors:
                if successor not in reached:
                    reached.add(successor)
                    pending.append(successor)
        self.function.blocks = [block for block in self.function.blocks if block in reached]
        return self.function

    def _terminate(self, op: Op, args: Sequence[Value], blocks: Sequence[Block]) -> None:
        self._append(op, None, args, blocks)
        self._current = None

    def _append(
        self, op: Op, result: Temp | None, args: Sequence[Value], blocks: Sequence[Block] = ()
    ) -> None:
        if self._current is None:
            self._current = Block("dead")
            self.function.blocks.append(self._current)
        self._current.instructions.append(Instruction(op, result, args, self.location, blocks))
        if self._module is not None:
            weight = _I64_WEIGHTS.get(op, 4) if args and args[-1].type is Type.I64 else 1
            self._module.lowered_size += (1 + len(args)) * weight + _CALL_SIZE * (op is Op.CALL)
            if self._module.lowered_size > MAX_MODULE_SIZE:
                raise ModuleTooLargeError(self.location.line)
