"""Call lowering: passes and receives arguments and results as the convention says."""

from collections.abc import Sequence

from diybench.compiler import ir
from diybench.compiler.i386 import opcodes
from diybench.compiler.i386.conventions import INTEGER_RESULT, Convention
from diybench.compiler.i386.operands import ESP, FrameSlot, Immediate, Memory, Operand, Register
from diybench.compiler.i386.selection.emitter import Emitter, part_types
from diybench.compiler.ir import Op, Type


def receive_parameters(emitter: Emitter, function: ir.Function) -> int:
    """Returns how many of the entry block's first instructions this has made redundant.

    Those store parameters in their variables. A variable whose value arrives on the stack
    simply stays there.
    """
    convention = emitter.conventions.of(ir.Address(function.name))
    registers = [part for value in function.parameters for part in emitter.registers_of(value)]
    places = convention.place(register.type for register in registers)
    sources: dict[Register, Operand] = {}
    offset = 4
    for register, place in zip(registers, places, strict=True):
        if place:
            sources[register] = place
        else:
            slot = FrameSlot(register.type.size, "", offset, private=True)
            sources[register] = Memory(slot=slot)
            offset += slot.size
    redundant = 0
    while _adopts_parameter(emitter, function.blocks[0].instructions[redundant], sources):
        redundant += 1
    for register in sorted(sources, key=lambda target: isinstance(sources[target], Memory)):
        emitter.move(register, sources[register], register.type)
    return redundant


def _adopts_parameter(
    emitter: Emitter, store: ir.Instruction, sources: dict[Register, Operand]
) -> bool:
    if store.op is not Op.STORE:
        return False
    slot, value = store.args
    if not isinstance(slot, ir.Slot) or not isinstance(value, ir.Temp) or slot in emitter.slots:
        return False
    registers = emitter.registers_of(value)
    source = sources.get(registers[0])
    if not isinstance(source, Memory) or len(emitter.folding.users[value]) > 1:
        return False
    if source.slot is None or slot.size > value.type.size:
        return False
    emitter.slots[slot] = FrameSlot(slot.size, slot.name, source.slot.offset)
    for register in registers:
        del sources[register]
    return True


def call(emitter: Emitter, instruction: ir.Instruction) -> None:
    callee, *arguments = instruction.args
    invoke(emitter, emitter.conventions.of(callee), callee, arguments, instruction.result)


def invoke(
    emitter: Emitter,
    convention: Convention,
    callee: ir.Value,
    arguments: Sequence[ir.Value],
    result: ir.Temp | None,
) -> None:
    places = convention.place(type for arg in arguments for type in part_types(arg.type))
    in_registers: dict[Register, Operand] = {}
    types: dict[Register, Type] = {}
    pushed = 0
    for argument in reversed(arguments):
        type = part_types(argument.type)[0]
        for part in reversed(emitter.parts(argument)):
            if place := places.pop():
                in_registers[place], types[place] = part, type
            else:
                _push(emitter, part, type)
                pushed += type.size
    target = emitter.operand(callee)
    # Loads and constants go last, which keeps the live ranges of the others short.
    for place in sorted(in_registers, key=lambda at: not isinstance(in_registers[at], Register)):
        emitter.move(place, in_registers[place], types[place])
    returned = _result_registers(convention, result.type) if result else ()
    writes = (*convention.clobbered, *returned)
    emitter.emit(opcodes.CALL, target, reads=list(in_registers), writes=writes)
    if pushed:
        emitter.emit(opcodes.SHRINK_STACK, ESP, Immediate(pushed))
    if result and returned:
        for register, source in zip(emitter.registers_of(result), returned, strict=True):
            emitter.move(register, source, register.type)
    elif result and emitter.folding.users[result]:
        emitter.emit(opcodes.FLOAT[result.type].from_st0, emitter.transfer_slot())
        emitter.move(emitter.registers_of(result)[0], emitter.transfer_slot(), result.type)
    elif result:
        emitter.emit(opcodes.DISCARD_ST0)


def _push(emitter: Emitter, operand: Operand, type: Type) -> None:
    if type is not Type.I32 and isinstance(operand, Register):
        emitter.emit(opcodes.GROW_STACK, ESP, Immediate(type.size))
        emitter.move(Memory(ESP), operand, type)
        return
    if type is Type.F64 and isinstance(operand, Memory):
        emitter.emit(opcodes.PUSH, operand.displaced(4))
    emitter.emit(opcodes.PUSH, operand)


def _result_registers(convention: Convention, type: Type) -> Sequence[Register]:
    """None at all for a result in st0."""
    if not type.is_float:
        return INTEGER_RESULT[: type.size // 4]
    return (convention.float_result,) if convention.float_result else ()


def return_value(emitter: Emitter, value: ir.Value | None) -> None:
    registers: Sequence[Register] = ()
    if value is not None:
        convention = emitter.conventions.of(ir.Address(emitter.routine.name))
        registers, parts = _result_registers(convention, value.type), emitter.parts(value)
        for move in zip(registers, parts, part_types(value.type), strict=False):
            emitter.move(*move)
        if not registers:
            source = parts[0]
            if not isinstance(source, Memory):
                source = emitter.transfer_slot()
                emitter.move(source, parts[0], value.type)
            # Calls through a pointer leave results untaken, and a full x87 stack would load a NaN.
            emitter.emit(opcodes.FREE_ST7)
            emitter.emit(opcodes.FLOAT[value.type].to_st0, source)
    emitter.emit(opcodes.RET, reads=registers)
