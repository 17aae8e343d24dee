"""Where diy's globals, functions and string literals lie, and their symbols."""

from diybench.compiler import ir
from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.types import NUMBER, Type
from diybench.compiler.source import Source, Span
from diybench.runtime.image import Location


def ir_type(type: Type) -> ir.Type:
    return ir.Type.F64 if type == NUMBER else ir.Type.I32


def function_address(function: checked.Function) -> ir.Address:
    return ir.Address(f"_{function.name}")


class Storage:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._variables: list[ir.Data] = []
        self._texts: dict[Span, ir.Data] = {}

    def data(self) -> list[ir.Data]:
        """Texts go last, so that they leave no gaps between the variables."""
        return [*self._variables, *self._texts.values()]

    def add_variable(self, variable: checked.Global) -> None:
        item: ir.Const | ir.Address | int
        if variable.initialiser is None:
            placement, item = ir.Placement.ZEROED, variable.type.size
        else:
            placement, item = _placement(variable.constant), self.constant(variable.initialiser)
        location = self._location(variable.span)
        self._variables.append(
            ir.Data(variable.name, placement, (item,), location, variable.public)
        )

    def constant(self, value: checked.Expression) -> ir.Const | ir.Address:
        """A value that is known before the program runs."""
        match value:
            case checked.Constant():
                return ir.Const(ir_type(value.type), value.value)
            case checked.Text():
                return self._text(value)
            case checked.FunctionAddress(function):
                return function_address(function)
            case checked.AddressOf(checked.Variable(checked.Global() as variable)):
                return ir.Address(variable.name)
        raise AssertionError(value)

    def _text(self, text: checked.Text) -> ir.Address:
        if text.span not in self._texts:
            # No name in the source can hold a dot.
            name = f"string.{len(self._texts) + 1}"
            self._texts[text.span] = ir.Data(
                name, _placement(text.read_only), (text.value + b"\0",), self._location(text.span)
            )
        return ir.Address(self._texts[text.span].name)

    def _location(self, span: Span) -> Location:
        return Location(self._source.name, self._source.line_number(span.start))


def _placement(read_only: bool) -> ir.Placement:
    return ir.Placement.READ_ONLY if read_only else ir.Placement.WRITABLE
