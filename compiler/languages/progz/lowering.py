"""Lowers a checked program to IR. Every variable is static data, and the body is `_entry`.

An element's indices are checked when it is read or written, after everything else in its statement
is evaluated, which is when the stack machine would notice.
"""

from functools import reduce

from diybench.compiler import ir
from diybench.compiler.ir import Address, Block, Op, Value, integer
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.lowering.control import Branch, ControlLowering, If
from diybench.compiler.languages.common.lowering.operators import OPERATIONS
from diybench.compiler.languages.common.lowering.runtime_checks import Checks
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.progz import machine, tree
from diybench.compiler.source import Source
from diybench.runtime.image import Location

_TESTS_OF_SUM = {"&": (Op.EQ, 2), "|": (Op.GT, 0)}
_UNITS = ((), ("element",), ("row", "column"))


def lower(program: tree.Program, reporter: Reporter) -> ir.Module:
    source = reporter.source
    module = ir.Module(source)
    for variable in program.variables:
        module.data.append(_data(variable, source))
    variables = {variable.name: variable for variable in program.variables}
    checks = Checks(module)
    bodies = [(machine.function_address(node.name), node.body) for node in program.functions]
    for address, body in (*bodies, (machine.ENTRY, program.main)):
        is_main = address == machine.ENTRY
        location = Location(source.name, source.line_number(body.span.start))
        function = ir.Function(
            address.symbol, (), ir.Type.I32 if is_main else None, location, exported=is_main
        )
        module.functions.append(_BodyLowering(function, variables, checks).body(body))
    return module


def _data(variable: tree.Variable, source: Source) -> ir.Data:
    location = Location(source.name, source.line_number(variable.span.start))
    if variable.initialiser:
        value = integer(variable.initialiser.value)
        return ir.Data(variable.name, ir.Placement.WRITABLE, (value,), location)
    size = variable.cells * machine.CELL_BYTES
    return ir.Data(variable.name, ir.Placement.ZEROED, (size,), location)


class _BodyLowering(ControlLowering[tree.Expression, tree.Statement]):
    def __init__(
        self, function: ir.Function, variables: dict[str, tree.Variable], checks: Checks
    ) -> None:
        self.builder = ir.Builder(function, checks.module)
        self._variables = variables
        self._checks = checks
        self._source = checks.module.source

    def body(self, body: tree.Block) -> ir.Function:
        self.statement(body)
        self._at(body.span.end)
        self.builder.ret(integer(0) if self.builder.function.result else None)
        return self.builder.finish()

    def _at(self, offset: int) -> None:
        self.builder.at_line(self._source.line_number(offset))

    @with_deep_stack
    def statement(self, node: tree.Statement) -> None:
        build = self.builder
        if isinstance(node, tree.Block):
            for statement in node.statements:
                self.statement(statement)
            return
        self._at(node.span.start)
        match node:
            case tree.WriteInteger(value):
                build.call_void(machine.WRITE_INTEGER, self._value(value))
            case tree.WriteText(text):
                assert isinstance(text.value, bytes)
                build.call_void(machine.WRITE_TEXT, self._checks.text(text.value))
            case tree.Read(target):
                indices = self._indices(target)
                line = machine.read_line(build, self._checks)
                number = machine.to_integer(build, self._checks, line)
                build.store(self._address(target, indices), number)
            case tree.Assign(target, value):
                indices, result = self._indices(target), self._value(value)
                build.store(self._address(target, indices), result)
            case tree.If():
                test, here = node.condition, build.location.line
                self.if_statement(If((Branch(test, node.then, here),), node.otherwise))
            case tree.While():
                self._while(node)
            case tree.Call(name):
                build.call_void(machine.function_address(name.text))

    def test(self, node: tree.Expression, if_true: Block, if_false: Block) -> None:
        self.builder.branch(self._value(node), if_true, if_false)

    def _while(self, node: tree.While) -> None:
        build, test, body, end = self.builder, Block("while"), Block("body"), Block("while_end")
        build.start(test)
        build.branch(self._value(node.condition), body, end)
        build.start(body)
        self.statement(node.body)
        self._at(node.span.start)
        build.jump(test)
        build.start(end)

    @with_deep_stack
    def _value(self, node: tree.Expression) -> Value:
        match node:
            case tree.Literal(value):
                return integer(value)
            case tree.Cell():
                return self.builder.load(ir.Type.I32, self._address(node, self._indices(node)))
            case tree.Parenthesised(inner):
                return self._value(inner)
        assert isinstance(node, tree.Binary)
        chain = tree.operations(node)
        return reduce(self._operation, chain, self._value(chain[0].left))

    def _operation(self, left: Value, node: tree.Binary) -> Value:
        build, operator, right = self.builder, node.operator, self._value(node.right)
        self._at(operator.span.start)
        if operator.kind in _TESTS_OF_SUM:
            test, bound = _TESTS_OF_SUM[operator.kind]
            return build.binary(test, build.binary(Op.ADD, left, right), integer(bound))
        return build.binary(OPERATIONS[operator.kind], left, right)

    def _indices(self, cell: tree.Cell) -> list[Value]:
        return [self._value(index) for index in cell.indices]

    def _address(self, cell: tree.Cell, indices: list[Value]) -> Value:
        build, base = self.builder, Address(cell.name.text)
        if not indices:
            return base
        self._at(cell.span.start)
        sizes = [integer(size.value) for size in self._variables[base.symbol].dimensions]
        for index, size, unit in zip(indices, sizes, _UNITS[len(sizes)], strict=True):
            self._checks.index(build, index, size, unit)
        offset = indices[0]
        if len(indices) == 2:
            offset = build.binary(Op.ADD, build.binary(Op.MUL, offset, sizes[1]), indices[1])
        return machine.cell_address(build, base, offset)
