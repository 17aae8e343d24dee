"""Checks names, shapes and sizes, and warns of operators that do not group as they do in C."""

from diybench.compiler.diagnostics.suggest import plural
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.precedence import Precedence
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.scopes import Scopes
from diybench.compiler.languages.progz import tree
from diybench.compiler.languages.progz.machine import MAX_CELLS

_C_LEVELS = Precedence("|", "&", "== !=", "< > <= >=", "+ -", "* / %").levels
_LONGEST_QUOTE = 60


def check(program: tree.Program, reporter: Reporter) -> tree.Program:
    _Checker(reporter).program(program)
    return program


class _Checker:
    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        self._names: Scopes[tree.Variable | tree.Function] = Scopes(reporter)
        self._last_warned_line = 0

    def program(self, program: tree.Program) -> None:
        for variable in program.variables:
            self._names.declare(variable)
        self._sizes(program.variables)
        for function in program.functions:
            self._names.declare(function)
        for function in program.functions:
            self._statement(function.body)
        self._statement(program.main)

    def _sizes(self, variables: tuple[tree.Variable, ...]) -> None:
        used = 0
        for variable in variables:
            if not variable.cells:
                self._reporter.error(variable.span, f"the array `{variable.name}` has no elements")
            elif used <= MAX_CELLS < used + variable.cells:
                message = f"`{variable.name}` takes the variables over {MAX_CELLS:,} integers"
                self._reporter.error(variable.span, message, "that is the limit for them all")
            used += variable.cells

    @with_deep_stack
    def _statement(self, node: tree.Statement | None) -> None:
        match node:
            case tree.Block(statements):
                for statement in statements:
                    self._statement(statement)
            case tree.WriteInteger(value) | tree.Read(value):
                self._expression(value)
            case tree.Assign(target, value):
                self._expression(target)
                self._expression(value)
            case tree.If(condition, then, otherwise):
                self._expression(condition)
                self._statement(then)
                self._statement(otherwise)
            case tree.While(condition, body):
                self._expression(condition)
                self._statement(body)
            case tree.Call(name):
                if isinstance(self._names.resolve(name.text, name.span), tree.Variable):
                    self._reporter.error(name.span, f"`{name.text}` is a variable, not a function")

    @with_deep_stack
    def _expression(self, node: tree.Expression) -> None:
        match node:
            case tree.Cell():
                self._cell(node)
            case tree.Parenthesised(inner):
                self._expression(inner)
            case tree.Binary():
                chain = tree.operations(node)
                self._expression(chain[0].left)
                for operation in chain:
                    self._expression(operation.right)
                    self._grouping(operation)

    def _cell(self, cell: tree.Cell) -> None:
        name = cell.name.text
        match self._names.resolve(name, cell.name.span):
            case tree.Function():
                help = f"it has no value; run it with `call {name};`"
                self._reporter.error(cell.span, f"`{name}` is a function, not a variable", help)
            case tree.Variable() as variable:
                self._shape(cell, variable)
        for index in cell.indices:
            self._expression(index)

    def _shape(self, cell: tree.Cell, variable: tree.Variable) -> None:
        name, wanted = variable.name, len(variable.dimensions)
        if len(cell.indices) != wanted:
            shape = f"an array of {plural(wanted, 'dimension')}" if wanted else "not an array"
            help = f"write it as `{name}{('', '[i]', '[row][column]')[wanted]}`"
            self._names.misuse(cell.span, f"`{name}` is {shape}", variable, help)
            return
        for index, size in zip(cell.indices, variable.dimensions, strict=True):
            if isinstance(index, tree.Literal) and index.value >= size.value > 0:
                message = f"index {index.value} is out of range, and will stop the program"
                self._reporter.warning(index.span, message, f"the last is {size.value - 1}")

    def _grouping(self, node: tree.Binary) -> None:
        """C reads a tree alike when no operand has a looser operator than its parent's."""
        for operand in (node.left, node.right):
            if isinstance(operand, tree.Binary) and (
                _C_LEVELS[operand.operator.kind] < _C_LEVELS[node.operator.kind]
            ):
                self._warn_of_grouping(node, operand)

    def _warn_of_grouping(self, node: tree.Binary, operand: tree.Binary) -> None:
        source, operator = self._reporter.source, operand.operator
        line = source.line_number(operator.span.start)
        if line == self._last_warned_line:
            return
        self._last_warned_line = line
        help = "add parentheses to say what you mean"
        if node.span.end - node.span.start <= _LONGEST_QUOTE:
            before = source.text[node.span.start : operand.span.start]
            after = source.text[operand.span.end : node.span.end]
            reading = " ".join(f"{before}({source.excerpt(operand.span)}){after}".split())
            help = f"this means `{reading}`; {help}"
        message = f"`{operator.kind}` is applied before `{node.operator.kind}` here, unlike in C"
        self._reporter.warning(operator.span, message, help)
