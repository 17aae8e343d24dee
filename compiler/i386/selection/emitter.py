"""What all of instruction selection shares: the block being filled, and IR values as operands."""

from collections.abc import Sequence

from diybench.compiler import ir
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.conventions import Conventions
from diybench.compiler.i386.data import FloatPool
from diybench.compiler.i386.machine import Instruction, Routine
from diybench.compiler.i386.opcodes import Opcode
from diybench.compiler.i386.operands import FrameSlot, Immediate, Memory, Operand, Register
from diybench.compiler.i386.selection.folding import AddressMode, Folding
from diybench.compiler.i386.selection.post_increment import PostIncrements
from diybench.compiler.ir import Op, Type
from diybench.runtime.integers import signed

_BYTE_LOADS = {Op.LOAD_U8: opcodes.MOVZX, Op.LOAD_S8: opcodes.MOVSX}


class Emitter:
    """A constant is an immediate or a memory operand at each use, wherever one is allowed."""

    def __init__(
        self,
        routine: Routine,
        folding: Folding,
        increments: PostIncrements,
        conventions: Conventions,
        floats: FloatPool,
    ) -> None:
        self.increments = increments
        self.routine = routine
        self.folding = folding
        self.conventions = conventions
        self.block = routine.blocks[0]
        self.location = routine.location
        self.slots: dict[ir.Slot, FrameSlot] = {}
        self.divisions: dict[tuple[object, ...], tuple[Register, Register]] = {}
        self._floats = floats
        self._registers: dict[ir.Temp, tuple[Register, ...]] = {}
        self._constants: dict[ir.Const, Register] = {}
        self._transfer: Memory | None = None

    def emit(
        self,
        opcode: Opcode,
        *operands: Operand,
        reads: Sequence[Register] = (),
        writes: Sequence[Register] = (),
    ) -> None:
        self.block.instructions.append(Instruction(opcode, operands, self.location, reads, writes))

    def compute(self, opcode: Opcode, *inputs: Operand, type: Type = Type.I32) -> Register:
        result = Register(type)
        self.emit(opcode, result, *inputs)
        return result

    def move(self, target: Operand, source: Operand, type: Type = Type.I32) -> None:
        if isinstance(target, Memory) and isinstance(source, Memory):
            source = self.in_register(source, type)
        self.emit(opcodes.MOVE[type], target, source)

    def in_register(self, operand: Operand, type: Type = Type.I32) -> Register:
        if isinstance(operand, Register):
            return operand
        return self.compute(opcodes.MOVE[type], operand, type=type)

    def not_immediate(self, operand: Operand) -> Operand:
        return self.in_register(operand) if isinstance(operand, Immediate) else operand

    def registers_of(self, temp: ir.Temp) -> tuple[Register, ...]:
        """The virtual register that holds a temporary; for an I64 two, the low half first."""
        registers = self._registers.get(temp)
        if registers is None:
            if temp.type is Type.I64:
                registers = (Register(Type.I32), Register(Type.I32))
            else:
                registers = (Register(temp.type),)
            self._registers[temp] = registers
        return registers

    def result(self, instruction: ir.Instruction) -> Register:
        assert instruction.result
        return self.registers_of(instruction.result)[0]

    def operand(self, value: ir.Value) -> Operand:
        """The cheapest form of a value that is not an I64. Ask once for each use."""
        if isinstance(value, ir.Temp):
            folded = self.folding.folded.get(value)
            if folded is None:
                step = self.increments.taken(value)
                if step and step.frequency > 2 * self.block.frequency:
                    return self.compute(opcodes.LEA, self.address(value))
                return self.registers_of(value)[0]
            if folded.op is Op.LOAD:
                return self.address(folded.args[0])
            if folded.op in _BYTE_LOADS:
                return self.compute(_BYTE_LOADS[folded.op], self.address(folded.args[0]))
        elif isinstance(value, ir.Const):
            if value.type is Type.I32:
                return Immediate(int(value.value))
            return Memory(symbol=self._floats.label(value))
        elif isinstance(value, ir.Address):
            return Immediate(value.offset, value.symbol)
        return self.compute(opcodes.LEA, self.address(value))

    def register(self, value: ir.Value) -> Register:
        return self.in_register(self.operand(value), value.type)

    def shared_register(self, value: ir.Value) -> Register:
        """A register that will only be read. Loops share one for each float constant."""
        if not (
            isinstance(value, ir.Const) and self.block.frequency > 1 and self.folding.optimising
        ):
            return self.register(value)
        if value not in self._constants:
            register = self._constants[value] = Register(value.type)
            operands = register, self.operand(value)
            load = Instruction(opcodes.MOVE[value.type], operands, self.routine.location)
            self.routine.blocks[0].instructions.append(load)
        return self._constants[value]

    def parts(self, value: ir.Value) -> Sequence[Operand]:
        """A value of any type: one operand, or the halves of an I64."""
        if value.type is not Type.I64:
            return (self.operand(value),)
        if isinstance(value, ir.Const):
            return Immediate(signed(int(value.value))), Immediate(int(value.value) >> 32)
        assert isinstance(value, ir.Temp)
        definition = self.folding.definitions.get(value)
        if definition and definition.op is Op.ZEXT:
            return self.registers_of(value)[0], Immediate(0)
        return self.registers_of(value)

    def load(self, instruction: ir.Instruction) -> None:
        assert instruction.result
        source = self.address(instruction.args[0])
        for number, register in enumerate(self.registers_of(instruction.result)):
            opcode = _BYTE_LOADS.get(instruction.op) or opcodes.MOVE[register.type]
            self.emit(opcode, register, source.displaced(4) if number else source)

    def address(self, value: ir.Value) -> Memory:
        return self.memory(self.folding.mode_for(value))

    def memory(self, mode: AddressMode) -> Memory:
        mode = self.increments.rebase(mode)
        slot = self._frame_slot(mode.slot) if mode.slot else None
        registers = {value: self.register(value) for value in dict(mode.terms)}
        base, scaled, scale = None, None, 1
        for value, factor in sorted(mode.terms, key=lambda term: term.scale):
            if factor == 1 and base is None and slot is None:
                base = registers[value]
            else:
                scaled, scale = registers[value], factor
        return Memory(base, scaled, scale, mode.offset, mode.symbol, slot)

    def transfer_slot(self) -> Memory:
        """Where a float passes between st0 and an SSE register."""
        if self._transfer is None:
            self._transfer = Memory(slot=self.routine.new_slot(8))
        return self._transfer

    def _frame_slot(self, slot: ir.Slot) -> FrameSlot:
        if slot not in self.slots:
            self.slots[slot] = self.routine.new_slot(slot.size, slot.name)
        return self.slots[slot]


def part_types(type: Type) -> tuple[Type, ...]:
    return (Type.I32, Type.I32) if type is Type.I64 else (type,)
