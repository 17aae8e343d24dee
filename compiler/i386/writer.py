"""Writes a module's machine code as NASM text, with the source lines that it came from."""

from collections.abc import Iterator
from itertools import zip_longest

from diybench.compiler.i386 import opcodes, syntax
from diybench.compiler.i386.data import FloatPool, data_lines
from diybench.compiler.i386.machine import Block, Instruction, Routine
from diybench.compiler.i386.operands import Memory, Register
from diybench.compiler.ir import Module
from diybench.runtime.image import Location


class Writer:
    """Routines may be added in any order: they appear in the module's."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self.floats = FloatPool()
        self._texts: dict[str, str] = {}
        self._used = set(module.symbols_in_data())

    def add(self, routine: Routine) -> None:
        self._texts[routine.name] = "\n".join(_RoutineText(routine, self._module).lines())
        for block in routine.blocks:
            for instruction in block.instructions:
                for operand in instruction.operands:
                    if not isinstance(operand, Register):
                        self._used.add(operand.symbol)

    def text(self, level: int) -> str:
        module = self._module
        defined = {"", *self._texts, *(data.name for data in module.data), *self.floats.labels()}
        lines = [syntax.comment(f"Compiled by diybench at -O{level} from {module.source.name}")]
        if imports := sorted(self._used - defined):
            lines += ["", *(f"extern {syntax.symbol(name)}" for name in imports)]
        lines += data_lines(module, self.floats)
        lines += ["", "section .text"]
        for function in module.functions:
            lines.append("")
            if function.exported:
                lines.append(f"global {syntax.symbol(function.name)}:function")
            lines.append(self._texts[function.name])
        return "\n".join([*lines, ""])


class _RoutineText:
    def __init__(self, routine: Routine, module: Module) -> None:
        self._routine = routine
        self._source = module.source
        self._location: Location | None = None
        neighbours = zip_longest(routine.blocks, routine.blocks[1:])
        self._jumps = {block: _jumps(block, following) for block, following in neighbours}
        targets = {target for jumps in self._jumps.values() for _, target in jumps}
        self._labels = {
            block: f".{_label_stem(block.name)}{number}"
            for number, block in enumerate(filter(targets.__contains__, routine.blocks), 1)
        }

    def lines(self) -> Iterator[str]:
        yield from self._move_to(self._routine.location)
        yield f"{syntax.symbol(self._routine.name)}:"
        for block, jumps in self._jumps.items():
            if block in self._labels:
                yield f"{self._labels[block]}:"
            for instruction in block.instructions:
                if instruction.location != self._location:
                    yield from self._move_to(instruction.location)
                yield _instruction_text(instruction)
            for mnemonic, target in jumps:
                if block.location != self._location:
                    yield from self._move_to(block.location)
                yield syntax.statement(mnemonic, self._labels[target])

    def _move_to(self, location: Location) -> Iterator[str]:
        same_file = self._location and self._location.file == location.file
        self._location = location
        if location.file == self._source.name and (text := self._source_line(location.line)):
            yield syntax.comment(f"{location.line}: {text}")
        yield syntax.line_directive(location.line, None if same_file else location.file)
        calls = []
        while location.caller:
            calls.append(f"{location.inlined}:{location.caller.line}")
            location = location.caller
        if calls:
            yield ";@inlined " + " ".join(calls)

    def _source_line(self, number: int) -> str:
        """The line, or enough of a very long one to fill a comment."""
        source = self._source
        if not 0 < number <= source.line_number(len(source.text)):
            return ""
        span = source.line_span(number)
        return source.excerpt(span._replace(end=min(span.end, span.start + 400))).strip()


def _label_stem(name: str) -> str:
    """Letters and underscores, so that a number after it is enough to tell labels apart."""
    return "".join(char if char.isascii() and char.isalpha() else "_" for char in name) or "block"


def _jumps(block: Block, following: Block | None) -> list[tuple[str, Block]]:
    """The jumps that end a block, given the one that it would fall into."""
    if len(block.successors) < 2:
        return [("jmp", target) for target in block.successors if target is not following]
    condition, (taken, otherwise) = block.condition, block.successors
    if condition == opcodes.FLOAT_EQUAL:
        condition, taken, otherwise = opcodes.FLOAT_UNEQUAL, otherwise, taken
    jumps = []
    if condition == opcodes.FLOAT_UNEQUAL:
        condition, jumps = "ne", [("jp", taken)]
    if taken is following or (otherwise is not following and otherwise.frequency > taken.frequency):
        condition, taken, otherwise = opcodes.OPPOSITE[condition], otherwise, taken
    jumps.append((f"j{condition}", taken))
    return jumps if otherwise is following else [*jumps, ("jmp", otherwise)]


def _instruction_text(instruction: Instruction) -> str:
    opcode, operands = instruction.opcode, instruction.operands
    size, remark = opcode.size, ""
    if not size and Register not in map(type, operands):
        size = "dword"
    texts = []
    for index, operand in enumerate(operands):
        texts.append(syntax.operand_text(operand, byte=index == opcode.byte, size=size))
        if isinstance(operand, Memory) and operand.slot:
            remark = operand.slot.name
    return syntax.statement(opcode.mnemonic, ", ".join(texts), remark)
