"""Compiles diy to assembly in the manner of the course's own compilers, for benchmarks/cases.py.

They print each operation of a stack machine as a comment and a few instructions, number their
labels, and write a string as one `db` a byte. This one has integers, strings and pointers only.
"""

from collections.abc import Iterator
from itertools import count

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.diy import FRONT_END, checked
from diybench.compiler.languages.diy.types import NUMBER, STRING
from diybench.compiler.source import Source

_OPERATORS = {"+": "ADD", "-": "SUB", "*": "MUL", "/": "DIV", "%": "MOD"}
_CONDITIONS = {"<": "l", "<=": "le", ">": "g", ">=": "ge", "=": "e", "<>": "ne"}
_OPERATIONS = {
    "ADD": "pop eax; add dword [esp], eax",
    "SUB": "pop eax; sub dword [esp], eax",
    "MUL": "pop eax; imul dword eax, [esp]; mov [esp], eax",
    "DIV": "pop ecx; pop eax; cdq; idiv ecx; push eax",
    "MOD": "pop ecx; pop eax; cdq; idiv ecx; push edx",
    "NEG": "neg dword [esp]",
    "CMP": "pop eax; xor ecx, ecx; cmp [esp], eax; set{} cl; mov [esp], ecx",
    "IMM": "push dword {}",
    "ADDR": "push dword ${}",
    "LOCAL": "lea eax, [ebp+{}]; push eax",
    "LOAD": "pop eax; push dword [eax]",
    "LDCHR": "pop ecx; movzx eax, byte [ecx]; push eax",
    "STORE": "pop ecx; pop eax; mov [ecx], eax",
    "STCHR": "pop ecx; pop eax; mov [ecx], al",
    "DUP": "push dword [esp]",
    "TRASH": "add esp, {}",
    "PUSH": "push eax",
    "POP": "pop eax",
    "CALL": "call ${}",
    "JMP": "jmp dword ${}",
    "JZ": "pop eax; cmp eax, byte 0; je near ${}",
    "JNZ": "pop eax; cmp eax, byte 0; jne near ${}",
    "ALLOC": "pop eax; add eax, 3; and eax, -4; sub esp, eax; push esp",
    "ENTER": "push ebp; mov ebp, esp; sub esp, {}",
    "RET": "leave; ret",
    "LABEL": "${}:",
    "EXTRN": "extern ${}",
    "GLOBL": "global ${}:function",
    "SEGMENT": "segment {}",
    "ALIGN": "align 4",
    "CHAR": "db {:#04x}",
    "INTEGER": "dd {}",
}


def assembly_of(source: Source) -> str:
    """Raises NotImplementedError for what this compiler lacks."""
    return "".join(_Compiler().program(FRONT_END.analyse(Reporter(source))))


def _op(name: str, operand: object = "") -> str:
    lines = _OPERATIONS[name].format(operand).split("; ")
    return f"; {name}\n" + "".join("\t" + line.replace(" ", "\t", 1) + "\n" for line in lines)


def _is_byte(place: checked.Place) -> bool:
    return isinstance(place, checked.Element) and place.pointer.type == STRING


class _Compiler:
    def __init__(self) -> None:
        self._labels = (f"_i{number}" for number in count(1))
        self._offsets: dict[checked.Local | None, int] = {}
        self._frame_size = 0
        self._loops: list[dict[type, str]] = []
        self._imports: set[str] = set()

    def program(self, program: checked.Program) -> Iterator[str]:
        for variable in program.globals:
            value = variable.initialiser or checked.Constant(0, variable.type)
            if not isinstance(value, checked.Constant) or variable.type == NUMBER:
                raise NotImplementedError
            yield from (_op("SEGMENT", ".data"), _op("ALIGN"), _op("LABEL", variable.name))
            yield _op("INTEGER", value.value)
        for definition in program.definitions:
            yield from self._function(definition)
        yield from (_op("EXTRN", name) for name in sorted(self._imports))

    def _function(self, definition: checked.Definition) -> Iterator[str]:
        self._offsets = {name: 8 + 4 * at for at, name in enumerate(definition.parameters)}
        self._offsets[definition.result], self._frame_size = -4, 4
        body, name = list(self._statement(definition.body)), f"_{definition.function.name}"
        yield from (_op("SEGMENT", ".text"), _op("ALIGN"), _op("GLOBL", name), _op("LABEL", name))
        yield from (_op("ENTER", self._frame_size), *self._clear(definition.result), *body)
        yield from (_op("LOCAL", -4), _op("LOAD"), _op("POP"), _op("RET"))

    def _clear(self, local: checked.Local | None) -> Iterator[str]:
        yield from (_op("IMM", 0), _op("LOCAL", self._offsets[local]), _op("STORE"))

    def _statement(self, node: checked.Statement) -> Iterator[str]:
        match node:
            case checked.Evaluate(expression):
                yield from (*self._value(expression), _op("TRASH", 4))
            case checked.Block(variables, statements):
                for local in variables:
                    self._frame_size += 4
                    self._offsets[local] = -self._frame_size
                    yield from self._clear(local)
                for statement in statements:
                    yield from self._statement(statement)
            case checked.If():
                end = next(self._labels)
                for branch in node.branches:
                    skip = next(self._labels)
                    yield from (*self._value(branch.condition), _op("JZ", skip))
                    yield from (*self._statement(branch.body), _op("JMP", end), _op("LABEL", skip))
                yield from self._statement(node.otherwise) if node.otherwise else ()
                yield _op("LABEL", end)
            case checked.For() | checked.DoWhile():
                yield from self._loop(node)
            case checked.Reserve(pointer, amount):
                yield from (*self._value(amount), _op("IMM", pointer.type.element_size), _op("MUL"))
                yield from (_op("ALLOC"), *self._address(pointer), _op("STORE"))
            case checked.Break() | checked.Continue():
                yield _op("JMP", self._loops[-node.level][type(node)])
            case _:
                raise NotImplementedError

    def _loop(self, node: checked.For | checked.DoWhile) -> Iterator[str]:
        top, step, end = (next(self._labels) for _ in range(3))
        self._loops.append({checked.Continue: step, checked.Break: end})
        body = [*self._statement(node.body), _op("LABEL", step)]
        self._loops.pop()
        test = [*self._value(node.condition), _op("JZ", end)]
        if isinstance(node, checked.For):
            yield from (*self._value(node.start), _op("TRASH", 4), _op("LABEL", top), *test)
            yield from (*body, *self._value(node.step), _op("TRASH", 4))
        else:
            yield from (_op("LABEL", top), *body, *test)
        yield from (_op("JMP", top), _op("LABEL", end))

    def _value(self, node: checked.Expression) -> Iterator[str]:
        if node.type == NUMBER:
            raise NotImplementedError
        match node:
            case checked.Constant(value):
                yield _op("IMM", value)
            case checked.Text(value):
                label = next(self._labels)
                yield from (_op("SEGMENT", ".data"), _op("ALIGN"), _op("LABEL", label))
                yield from (_op("CHAR", byte) for byte in value + b"\0")
                yield from (_op("SEGMENT", ".text"), _op("ADDR", label))
            case checked.Variable() | checked.Element():
                yield from (*self._address(node), _op("LDCHR" if _is_byte(node) else "LOAD"))
            case checked.AddressOf(place):
                yield from self._address(place)
            case checked.Convert(operand):
                yield from self._value(operand)
            case checked.Unary("-", operand):
                yield from (*self._value(operand), _op("NEG"))
            case checked.Unary("~", operand):
                yield from (*self._value(operand), _op("IMM", 0), _op("CMP", "e"))
            case checked.Binary(sign, left, right) if left.type != STRING:
                yield from (*self._value(left), *self._value(right))
                yield _op(_OPERATORS[sign]) if sign in _OPERATORS else _op("CMP", _CONDITIONS[sign])
            case checked.Logical(sign, left, right):
                end = next(self._labels)
                yield from (
                    *self._value(left),
                    _op("DUP"),
                    _op("JZ" if sign == "&" else "JNZ", end),
                )
                yield from (_op("TRASH", 4), *self._value(right), _op("LABEL", end))
                yield from (_op("IMM", 0), _op("CMP", "ne"))
            case checked.Increment(place, amount, gives_old_value, line, kind):
                step = checked.Binary("+", place, checked.Constant(amount, kind), line, kind)
                yield from self._value(checked.Assign(place, step, line, kind))
                yield from (_op("IMM", amount), _op("SUB")) if gives_old_value else ()
            case checked.Assign(place, value):
                yield from (*self._value(value), _op("DUP"), *self._address(place))
                yield _op("STCHR" if _is_byte(place) else "STORE")
            case checked.Call(checked.FunctionAddress(function), arguments):
                for argument in reversed(arguments):
                    yield from self._value(argument)
                self._imports |= set() if function.defined else {f"_{function.name}"}
                yield _op("CALL", f"_{function.name}")
                yield from (_op("TRASH", 4 * len(arguments)), _op("PUSH"))
            case _:
                raise NotImplementedError

    def _address(self, place: checked.Place) -> Iterator[str]:
        match place:
            case checked.Variable(checked.Local() as local):
                yield _op("LOCAL", self._offsets[local])
            case checked.Variable(symbol):
                yield _op("ADDR", symbol.name)
            case checked.Element(pointer, offset):
                yield from (*self._value(pointer), *self._value(offset))
                yield from (_op("IMM", pointer.type.element_size), _op("MUL"), _op("ADD"))
