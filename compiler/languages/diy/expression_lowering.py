"""Lowers checked expressions to IR: operands left to right, and arguments right to left.

`!` and the comparison of strings become small loops on the spot, so that they need nothing
from a library, and a fault in them has the right line.
"""

from diybench.compiler import ir
from diybench.compiler.ir import Block, Op, integer
from diybench.compiler.languages.common.depth import Chains
from diybench.compiler.languages.common.lowering.control import ControlLowering
from diybench.compiler.languages.common.lowering.operators import OPERATIONS
from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.storage import Storage, ir_type
from diybench.compiler.languages.diy.types import NUMBER, STRING, VOID

I32, F64 = ir.Type.I32, ir.Type.F64

_OPERATIONS = {**OPERATIONS, "=": Op.EQ, "<>": Op.NE}
_FIRST_INFINITE_FACTORIAL = 171


def _chained_operand(node: checked.Expression) -> checked.Expression | None:
    if isinstance(node, checked.Convert):
        return node.operand
    return node.left if isinstance(node, checked.Binary) else None


class ExpressionLowering(ControlLowering[checked.Expression, checked.Statement]):
    def __init__(self, builder: ir.Builder, storage: Storage) -> None:
        self.builder = builder
        self.slots: dict[checked.Local, ir.Slot] = {}
        self._storage = storage
        self._chains = Chains[checked.Expression, ir.Value](_chained_operand)

    def discard(self, node: checked.Expression) -> None:
        """Evaluate for the effects alone."""
        if isinstance(node, checked.Call) and node.type == VOID:
            self.builder.call_void(*self._callee_and_arguments(node))
        else:
            self.value(node)

    def value(self, node: checked.Expression) -> ir.Value:
        return self._chains.walk(node, self._value)

    def _value(self, node: checked.Expression) -> ir.Value:
        match node:
            case checked.Variable(checked.Global(constant=True, initialiser=known)) if known:
                return self._storage.constant(known)
            case checked.Variable() | checked.Element():
                return self._load(node, self.address(node))
            case checked.Binary():
                return self._binary(node)
            case checked.Constant() | checked.Text() | checked.FunctionAddress():
                return self._storage.constant(node)
            case checked.AddressOf():
                return self.address(node.place)
            case checked.Convert():
                return self._convert(node, self.value(node.operand))
            case checked.Unary():
                return self._unary(node)
            case checked.Logical():
                return self.truth_value(node)
            case checked.Assign():
                return self._assign(node)
            case checked.Increment():
                return self._increment(node)
            case checked.Call():
                return self.builder.call(ir_type(node.type), *self._callee_and_arguments(node))

    def test(self, node: checked.Expression, if_true: Block, if_false: Block) -> None:
        if isinstance(node, checked.Unary) and node.operator == "~":
            self.branch(node.operand, if_false, if_true)
            return
        value = self.value(node)
        if node.type == NUMBER:
            value = self.builder.binary(Op.NE, value, ir.Const(F64, 0))
        self.builder.branch(value, if_true, if_false)

    def address(self, place: checked.Place) -> ir.Value:
        if isinstance(place, checked.Variable):
            symbol = place.symbol
            return (
                self.slots[symbol] if isinstance(symbol, checked.Local) else ir.Address(symbol.name)
            )
        pointer, offset = self.value(place.pointer), self.value(place.offset)
        self.builder.at_line(place.line)
        size = place.pointer.type.element_size
        if isinstance(offset, ir.Const):
            offset = integer(int(offset.value) * size)
        elif size > 1:
            offset = self.builder.binary(Op.MUL, offset, integer(size))
        return pointer if offset == integer(0) else self.builder.binary(Op.ADD, pointer, offset)

    def _load(self, place: checked.Place, address: ir.Value) -> ir.Value:
        op = Op.LOAD_U8 if checked.is_byte(place) else Op.LOAD
        return self.builder.emit(op, ir_type(place.type), address)

    def _store(self, place: checked.Place, address: ir.Value, value: ir.Value) -> ir.Value:
        """Gives what the place now holds."""
        if checked.is_byte(place):
            self.builder.store(address, value, Op.STORE_8)
            return self.builder.binary(Op.AND, value, integer(0xFF))
        self.builder.store(address, value)
        return value

    def _assign(self, node: checked.Expression) -> ir.Value:
        """In `a := b := c`, places are found from the left, and stored to from the right."""
        links = []
        while isinstance(node, checked.Assign | checked.Convert):
            links.append(node)
            node = node.value if isinstance(node, checked.Assign) else node.operand
        addresses = [self.address(link.place) for link in links if isinstance(link, checked.Assign)]
        value = self.value(node)
        for link in reversed(links):
            if isinstance(link, checked.Assign):
                self.builder.at_line(link.line)
                value = self._store(link.place, addresses.pop(), value)
            else:
                value = self._convert(link, value)
        return value

    def _increment(self, node: checked.Increment) -> ir.Value:
        address = self.address(node.place)
        self.builder.at_line(node.line)
        old = self._load(node.place, address)
        new = self._store(
            node.place, address, self.builder.binary(Op.ADD, old, integer(node.amount))
        )
        return old if node.gives_old_value else new

    def _convert(self, node: checked.Convert, value: ir.Value) -> ir.Value:
        if node.type == NUMBER:
            return self.builder.emit(Op.ITOF, F64, value)
        return self.builder.emit(Op.FTOI, I32, value) if value.type is F64 else value

    def _unary(self, node: checked.Unary) -> ir.Value:
        operand = self.value(node.operand)
        self.builder.at_line(node.line)
        if node.operator == "!":
            return self._factorial(operand)
        if node.operator == "~":
            return self.builder.binary(Op.EQ, operand, integer(0))
        if isinstance(operand, ir.Const):
            return ir.Const(operand.type, -operand.value)
        return self.builder.emit(Op.NEG, operand.type, operand)

    def _binary(self, node: checked.Binary) -> ir.Value:
        left, right = self.value(node.left), self.value(node.right)
        self.builder.at_line(node.line)
        if node.left.type == STRING:
            left, right = self._deciding_bytes(left, right)
        return self.builder.binary(_OPERATIONS[node.operator], left, right)

    def _callee_and_arguments(self, node: checked.Call) -> list[ir.Value]:
        values = [self.value(part) for part in reversed((node.callee, *node.arguments))]
        self.builder.at_line(node.line)
        return values[::-1]

    def _factorial(self, operand: ir.Value) -> ir.Value:
        build = self.builder
        test, multiply, done = Block("factorial"), Block("multiply"), Block("factorial_end")
        product = self.temporary("product", ir.Const(F64, 1))
        counter = self.temporary("factor", integer(2))
        build.start(test)
        factor = build.load(I32, counter)
        build.branch(build.binary(Op.LE, factor, operand), multiply, done)
        build.start(multiply)
        as_number = build.emit(Op.ITOF, F64, factor)
        build.store(product, build.binary(Op.MUL, build.load(F64, product), as_number))
        build.store(counter, build.binary(Op.ADD, factor, integer(1)))
        build.branch(build.binary(Op.LT, factor, integer(_FIRST_INFINITE_FACTORIAL)), test, done)
        build.start(done)
        return build.load(F64, product)

    def _deciding_bytes(self, left: ir.Value, right: ir.Value) -> tuple[ir.Value, ir.Value]:
        """The first bytes in which two strings differ, or the zeros that end both."""
        build = self.builder
        compare, same, done = Block("compare"), Block("same_byte"), Block("compare_end")
        counter = self.temporary("position", integer(0))
        build.start(compare)
        position = build.load(I32, counter)
        left_byte = build.emit(Op.LOAD_U8, I32, build.binary(Op.ADD, left, position))
        right_byte = build.emit(Op.LOAD_U8, I32, build.binary(Op.ADD, right, position))
        build.branch(build.binary(Op.EQ, left_byte, right_byte), same, done)
        build.start(same)
        build.store(counter, build.binary(Op.ADD, position, integer(1)))
        build.branch(left_byte, compare, done)
        build.start(done)
        return left_byte, right_byte
