"""Writes a checked program in the stack machine's assembly, as the report's own compiler does.

Variables lie at the bottom of the stack in the order of their declarations. That compiler numbers
a statement's labels when it has parsed the whole statement, so inner ones get the lower numbers.
"""

import re

from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.progz import tree

_OPERATORS = {
    "+": ("add",),
    "-": ("sub",),
    "*": ("mul",),
    "/": ("div",),
    "%": ("mod",),
    ">": ("sup",),
    "<": ("inf",),
    ">=": ("supeq",),
    "<=": ("infeq",),
    "==": ("equal",),
    "!=": ("equal", "pushi 1", "inf"),
    "&": ("add", "pushi 2", "equal"),
    "|": ("add", "pushi 0", "sup"),
}


def write_listing(program: tree.Program) -> str:
    return _Listing().program(program)


def _function_label(name: str) -> str:
    """No name holds `_`, so one sets a function apart from a label of the listing's own."""
    return f"{name}_" if re.fullmatch(r"inic|label[0-9]+", name) else name


class _Listing:
    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._variables: dict[str, tuple[int, tree.Variable]] = {}
        self._labels = 0

    def program(self, program: tree.Program) -> str:
        address = 0
        for variable in program.variables:
            self._variables[variable.name] = (address, variable)
            address += variable.cells
            value = variable.initialiser.value if variable.initialiser else 0
            self._emit(f"pushn {variable.cells}" if variable.dimensions else f"pushi {value}")
        self._emit("jump inic")
        for function in program.functions:
            self._emit(f"{_function_label(function.name)}: nop")
            self._statement(function.body)
            self._emit("return")
        self._emit("start")
        self._pieces.append("inic: ")
        self._statement(program.main)
        self._emit("stop")
        return "".join(self._pieces)

    def _emit(self, *instructions: str) -> None:
        self._pieces += [f"{instruction}\n" for instruction in instructions]

    def _gap(self) -> int:
        """Leaves room for text that names a label which has no number yet."""
        self._pieces.append("")
        return len(self._pieces) - 1

    def _new_label(self) -> str:
        self._labels += 1
        return f"label{self._labels - 1}"

    @with_deep_stack
    def _statement(self, node: tree.Statement) -> None:
        match node:
            case tree.Block(statements):
                for statement in statements:
                    self._statement(statement)
            case tree.WriteInteger(value):
                self._expression(value)
                self._emit("writei")
            case tree.WriteText(text):
                self._emit(f"pushs {text.text}", "writes")
            case tree.Read(target):
                self._locate(target)
                self._emit("read", "atoi")
                self._access(target, "storeg", "storen")
            case tree.Assign(target, value):
                self._locate(target)
                self._expression(value)
                self._access(target, "storeg", "storen")
            case tree.If():
                self._if(node)
            case tree.While():
                self._while(node)
            case tree.Call(name):
                self._emit(f"pusha {_function_label(name.text)}", "call", "nop")

    def _if(self, node: tree.If) -> None:
        self._expression(node.condition)
        test = self._gap()
        self._statement(node.then)
        if node.otherwise:
            middle = self._gap()
            self._statement(node.otherwise)
            if_false, end = self._new_label(), self._new_label()
            self._pieces[middle] = f"jump {end}\n{if_false}: "
        else:
            if_false = end = self._new_label()
        self._pieces[test] = f"jz {if_false}\n"
        self._pieces.append(f"{end}: ")

    def _while(self, node: tree.While) -> None:
        top = self._gap()
        self._expression(node.condition)
        test = self._gap()
        self._statement(node.body)
        again, end = self._new_label(), self._new_label()
        self._pieces[top], self._pieces[test] = f"{again}: ", f"jz {end}\n"
        self._pieces.append(f"jump {again}\n{end}: ")

    @with_deep_stack
    def _expression(self, node: tree.Expression) -> None:
        match node:
            case tree.Literal(value):
                self._emit(f"pushi {value}")
            case tree.Cell():
                self._locate(node)
                self._access(node, "pushg", "loadn")
            case tree.Parenthesised(inner):
                self._expression(inner)
            case tree.Binary():
                chain = tree.operations(node)
                self._expression(chain[0].left)
                for operation in chain:
                    self._expression(operation.right)
                    self._emit(*_OPERATORS[operation.operator.kind])

    def _locate(self, cell: tree.Cell) -> None:
        """For an element, pushes the array's address and the offset into it."""
        if not cell.indices:
            return
        address, variable = self._variables[cell.name.text]
        self._emit("pushgp", f"pushi {address}", "padd")
        self._expression(cell.indices[0])
        if len(cell.indices) == 2:
            self._emit(f"pushi {variable.dimensions[1].value}", "mul")
            self._expression(cell.indices[1])
            self._emit("add")

    def _access(self, cell: tree.Cell, of_variable: str, of_element: str) -> None:
        address, _ = self._variables[cell.name.text]
        self._emit(of_element if cell.indices else f"{of_variable} {address}")
