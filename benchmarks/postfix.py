"""Compiles integer Python functions to stack-machine assembly, as a course's compiler would.

Every operand is pushed, every operator pops, and a variable is reached through its pushed address.
"""

import ast
from collections.abc import Iterator
from itertools import count

MEMORY_WORDS = 100_000
"""Of the one global array, `memory`."""

_ARITHMETIC = {
    ast.Add: "pop eax; add [esp], eax",
    ast.Sub: "pop eax; sub [esp], eax",
    ast.Mult: "pop eax; imul eax, [esp]; mov [esp], eax",
    ast.FloorDiv: "pop ecx; pop eax; cdq; idiv ecx; push eax",
    ast.Mod: "pop ecx; pop eax; cdq; idiv ecx; push edx",
}
_CONDITIONS = {ast.Lt: "l", ast.Gt: "g", ast.Eq: "e", ast.NotEq: "ne"}
_START = f"""
global _start
section .bss
memory: resd {MEMORY_WORDS}
section .text
_start: call main
mov ebx, eax
mov eax, 1
int 0x80
"""


def assembly_of(source: str) -> str:
    """The exit status is the result of `main`."""
    functions = [node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    lines = (line for function in functions for line in _Function(function).code())
    return _START + "\n".join(lines).replace("; ", "\n") + "\n"


class _Function:
    def __init__(self, node: ast.FunctionDef) -> None:
        self._node, self._labels = node, count()
        self._offsets = {name.arg: 8 + 4 * place for place, name in enumerate(node.args.args)}
        self._frame_size = 0
        for name in ast.walk(node):
            is_variable = isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store)
            if is_variable and name.id not in self._offsets:
                self._frame_size += 4
                self._offsets[name.id] = -self._frame_size

    def code(self) -> Iterator[str]:
        yield f"{self._node.name}: push ebp; mov ebp, esp; sub esp, {self._frame_size}"
        yield from self._block(self._node.body)

    def _block(self, statements: list[ast.stmt]) -> Iterator[str]:
        for statement in statements:
            label = f".L{next(self._labels)}"
            match statement:
                case ast.Assign([target], value):
                    yield from self._value(value)
                    yield "push dword [esp]"
                    yield from self._address(target)
                    yield "pop ecx; pop eax; mov [ecx], eax; add esp, 4"
                case ast.If(test, body) | ast.While(test, body):
                    yield f"{label}:"
                    yield from self._value(test)
                    yield f"pop eax; cmp eax, 0; je near {label}_end"
                    yield from self._block(body)
                    yield f"jmp {label}" if isinstance(statement, ast.While) else ""
                    yield f"{label}_end:"
                case ast.Return(ast.expr() as value):
                    yield from self._value(value)
                    yield "pop eax; leave; ret"
                case _:
                    raise ValueError(f"cannot compile {ast.unparse(statement)}")

    def _value(self, node: ast.expr) -> Iterator[str]:
        match node:
            case ast.Constant(int() as number):
                yield f"push dword {number}"
            case ast.BinOp(left, operator, right):
                yield from (*self._value(left), *self._value(right), _ARITHMETIC[type(operator)])
            case ast.Compare(left, [operator], [right]):
                yield from (*self._value(left), *self._value(right), "pop eax; xor ecx, ecx")
                yield f"cmp [esp], eax; set{_CONDITIONS[type(operator)]} cl; mov [esp], ecx"
            case ast.Call(ast.Name(name), arguments):
                for argument in reversed(arguments):
                    yield from self._value(argument)
                yield f"call {name}; add esp, {4 * len(arguments)}; push eax"
            case _:
                yield from (*self._address(node), "pop eax; push dword [eax]")

    def _address(self, node: ast.expr) -> Iterator[str]:
        match node:
            case ast.Name(name):
                yield f"lea eax, [ebp+{self._offsets[name]}]; push eax"
            case ast.Subscript(_, index):
                yield from ("push dword memory", *self._value(index), "push dword 4")
                yield from (_ARITHMETIC[ast.Mult], _ARITHMETIC[ast.Add])
            case _:
                raise ValueError(f"cannot compile {ast.unparse(node)}")
