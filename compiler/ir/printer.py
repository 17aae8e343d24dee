"""The IR as text, in the manner of QBE: `%temp`, `&slot`, `$symbol` and `@block`."""

from diybench.compiler.ir.program import Block, Data, Function, Instruction, Module, Op
from diybench.compiler.ir.values import Address, Const, Slot, Temp, Type, Value
from diybench.runtime.image import Location

_COMMENT_COLUMN = 48
_CONSTANT_PREFIXES = {Type.I32: "", Type.I64: "i64:", Type.F32: "f32:", Type.F64: ""}


def format_module(module: Module) -> str:
    data = "".join(f"{_format_data(item)}\n" for item in module.data)
    return "\n".join(filter(None, [data, *(Printer(f).text() for f in module.functions)]))


class Printer:
    """Gives the temps, slots and blocks of one function distinct names, from their hints."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._names: dict[Temp | Slot | Block, str] = {}
        self._taken: set[str] = set()
        self._repeats: dict[str, int] = {}
        results = (i.result for i in function.instructions() if i.result)
        items: list[Temp | Slot | Block] = [*function.parameters, *function.slots, *function.blocks]
        for item in (*items, *results):
            self.name(item)

    def text(self) -> str:
        function = self._function
        parameters = ", ".join(f"{p.type.value} {self.name(p)}" for p in function.parameters)
        export = "export " if function.exported else ""
        result = f"{function.result.value} " if function.result else ""
        lines = [f"{export}function {result}${function.name}({parameters}) {{"]
        lines += (f"    {self.name(slot)} = slot {slot.size}" for slot in function.slots)
        location = None
        for block in function.blocks:
            lines.append(self.name(block))
            for instruction in block.instructions:
                line = f"    {self.instruction(instruction)}"
                if instruction.location != location:
                    location = instruction.location
                    line = f"{line:<{_COMMENT_COLUMN - 1}} # {_format_location(location)}"
                lines.append(line)
        return "\n".join([*lines, "}\n"])

    def instruction(self, instruction: Instruction) -> str:
        args = [self.operand(arg) for arg in instruction.args]
        blocks = [self.name(block) for block in instruction.blocks]
        if instruction.op is Op.PHI:
            operands = ", ".join(map(" ".join, zip(blocks, args, strict=False)))
        elif instruction.op is Op.CALL and args:
            operands = f"{args[0]}({', '.join(args[1:])})"
        else:
            operands = ", ".join(args + blocks)
        text = f"{instruction.op.value} {operands}".rstrip()
        result = instruction.result
        return f"{self.name(result)} = {result.type.value} {text}" if result else text

    def operand(self, value: Value) -> str:
        return _format_constant(value) if isinstance(value, Const | Address) else self.name(value)

    def name(self, item: Temp | Slot | Block) -> str:
        if item not in self._names:
            sigil = "%" if isinstance(item, Temp) else "&" if isinstance(item, Slot) else "@"
            name = stem = sigil + item.name
            while name == sigil or name in self._taken:
                self._repeats[stem] = count = self._repeats.get(stem, 0) + 1
                name = f"{stem}.{count}" if item.name else f"{stem}{count}"
            self._taken.add(name)
            self._names[item] = name
        return self._names[item]


def _format_location(location: Location) -> str:
    parts = []
    while location.caller:
        parts.append(f"line {location.line} of {location.inlined}")
        location = location.caller
    return ", inlined at ".join([*parts, f"line {location.line}"])


def _format_constant(value: Const | Address) -> str:
    if isinstance(value, Const):
        return f"{_CONSTANT_PREFIXES[value.type]}{value.value!r}"
    return f"${value.symbol}{value.offset:+}" if value.offset else f"${value.symbol}"


def _format_data(data: Data) -> str:
    export = "export " if data.exported else ""
    items = ", ".join(map(_format_item, data.items))
    return f"{export}data {data.placement.value} ${data.name} = {{ {items} }}"


def _format_item(item: Const | Address | bytes | int) -> str:
    if isinstance(item, int):
        return f"zero {item}"
    if isinstance(item, bytes):
        plain = (chr(b) if 32 <= b < 127 and b not in b'"\\' else f"\\{b:02x}" for b in item)
        return f'"{"".join(plain)}"'
    return _format_constant(item)
