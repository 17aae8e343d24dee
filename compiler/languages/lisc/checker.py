"""Checks LisC's declarations, and its statements that store and print."""

from diybench.compiler.diagnostics.suggest import plural
from diybench.compiler.languages.lisc.expression_checker import LiscExpressionChecker, is_one_letter
from diybench.compiler.languages.lisc.lexer import FLOAT, INT, STRING
from diybench.compiler.languages.procedural import checked, tree
from diybench.compiler.languages.procedural.checker import Checker
from diybench.compiler.languages.procedural.expression_checker import INVALID
from diybench.compiler.languages.procedural.formats import LETTERS, Conversion
from diybench.compiler.languages.procedural.types import CHAR, UNKNOWN, Kind, Type


class LiscChecker(LiscExpressionChecker, Checker):
    status_type = INT
    main = "start"
    main_header = "defun start()(int)"
    main_needs_return = False

    def parameter(self, node: tree.Variable) -> tuple[checked.Variable, list[checked.Statement]]:
        symbol = self._symbol(node)
        symbol.length = 0
        return symbol, _limit_check(symbol, self.line(node.span))

    def _symbol(self, node: tree.Variable) -> checked.Variable:
        """Brackets after a string's name bound it; after any other they make an array."""
        symbol = checked.Variable(node.name, node.type, node.span)
        length = node.dimension and node.dimension.length
        if node.type == STRING:
            if length:
                symbol.limit = checked.Constant(self.array_length(length, CHAR) - 1, INT)
        elif node.dimension:
            symbol.type = node.type.array()
            symbol.length = self.array_length(length, node.type) if length else 0
        return symbol

    def variable(self, node: tree.Variable) -> list[checked.Statement]:
        symbol, line = self._symbol(node), self.line(node.span)
        if node.dimension and not node.dimension.length and not node.initialiser:
            help = "give one, or an initialiser to take it from"
            self.reporter.error(node.dimension.span, f"`{node.name}` needs a length", help)
        if symbol.type.kind is Kind.ARRAY:
            statements = [checked.Declare(symbol, None, line), *self._array(symbol, node, line)]
        else:
            statements = self._scalar(symbol, node, line)
        self.scopes.declare(symbol)
        return statements

    def _initial(self, node: tree.Expression, type: Type, what: str) -> checked.Expression:
        value = self.converted(node, type, what)
        if self.function is None and checked.contains(value, (checked.Load, checked.Call)):
            help = "use literals only, or `set` it in `start`"
            self.reporter.error(node.span, "a global's initialiser must be constant", help)
        return value

    def _scalar(
        self, symbol: checked.Variable, node: tree.Variable, line: int
    ) -> list[checked.Statement]:
        if isinstance(node.initialiser, tree.Elements):
            help = f"declare an array: `{node.name}[]`"
            if node.type == STRING:
                help = "there are no arrays of strings; a string starts as one literal"
            self.reporter.error(node.initialiser.span, "only an array takes a list of values", help)
            self.check_only(node.initialiser.values)
            symbol.type = UNKNOWN
            return []
        if node.initialiser is None:
            return [checked.Declare(symbol, None, line)]
        value = self._initial(node.initialiser, symbol.type, f"the value of `{node.name}`")
        self._warn_unless_it_fits(checked.Load(symbol, symbol.type), value, node.initialiser)
        declare = checked.Declare(symbol, value, line)
        if not node.dimension or node.dimension.length:
            return [declare, *_limit_check(symbol, line)]
        # No name in the source can hold a dot.
        limit = checked.Variable(f"{node.name}.limit", INT, node.span)
        symbol.limit = checked.Load(limit, INT)
        length = checked.Length(checked.Load(symbol, STRING), INT)
        return [declare, checked.Declare(limit, length, line)]

    def _array(
        self, symbol: checked.Variable, node: tree.Variable, line: int
    ) -> list[checked.Statement]:
        """Give the array its length, if the initialiser tells it, and then its first values."""
        array, initialiser = checked.Load(symbol, symbol.type), node.initialiser
        if initialiser is None:
            return []
        if not isinstance(initialiser, tree.Elements):
            source = self._initial(initialiser, symbol.type, f"the value of `{node.name}`")
            symbol.length = symbol.length or checked.known_length(source)
            self._warn_unless_it_fits(array, source, initialiser)
            if not symbol.length and source.type != UNKNOWN:
                help = "that of its initialiser is not known until the program runs"
                self.reporter.error(node.span, f"`{node.name}` needs a length", help)
            return [checked.CopyArray(array, source, line)]
        values = initialiser.values
        symbol.length = symbol.length or len(values)
        if not symbol.length:
            self.reporter.error(initialiser.span, "an array needs at least one element")
        elif len(values) > symbol.length:
            has = plural(symbol.length, "element", grouped=False)
            message = f"`{node.name}` has {has}, but is given {len(values)} values"
            self.reporter.error(values[symbol.length].span, message)
        return [
            statement
            for position, value in enumerate(values)
            for statement in _store(
                checked.Element(array, checked.Constant(position, INT), line, node.type),
                self._initial(value, node.type, f"an element of `{node.name}`"),
                self.line(value.span),
            )
        ]

    def own_statement(self, node: tree.Statement) -> list[checked.Statement]:
        line = self.line(node.span)
        match node:
            case tree.Set():
                place = self.value(node.target)
                value = self.converted(node.value, place.type, "the new value")
                self._warn_unless_it_fits(place, value, node.value)
                return _store(place, value, line)
            case tree.Read():
                return [store for target in node.targets for store in self._read(target, line)]
        assert isinstance(node, tree.Print)
        return [checked.Print(self._echoed(node), line)]

    def _warn_unless_it_fits(
        self, place: checked.Expression, value: checked.Expression, node: tree.Expression
    ) -> None:
        """Either mistake is a run-time error, but sometimes it is certain already."""
        if not isinstance(place, checked.Load):
            return
        name, limit = place.variable.name, place.variable.limit
        length, given = checked.known_length(place), checked.known_length(value)
        if length and given and length != given:
            help = f"`{name}` has {plural(length, 'element', grouped=False)}, and this has {given}"
            self.reporter.warning(node.span, "these arrays have different lengths", help)
        match value, limit:
            case checked.Text(text), checked.Constant(most) if len(text) > most:
                help = f"with the zero at its end, it needs `{name}[{len(text) + 1}]`"
                self.reporter.warning(node.span, f"this string does not fit in `{name}`", help)

    def _read(self, node: tree.Expression, line: int) -> list[checked.Statement]:
        place = self.value(node)
        if place.type.kind is Kind.ARRAY:
            self.reporter.error(
                node.span, "cannot read into a whole array", "loop over its elements"
            )
        return _store(place, checked.Input(place.type), line)

    def _echoed(self, node: tree.Print) -> checked.Expression:
        text, values = node.text, node.values
        if values is None:
            text, values = self._without_false_call(text)
        format = self.converted(text, STRING, "what `echo` prints")
        if values is None:
            return format
        if isinstance(format, checked.Text):
            return self.formatted(format.value, text.span, values)
        arguments = tuple(self._format_value(value) for value in values)
        return checked.Formatted(format, arguments, self.line(node.span), STRING)

    def _without_false_call(
        self, node: tree.Expression
    ) -> tuple[tree.Expression, tuple[tree.Expression, ...] | None]:
        """In `echo s (n);` the parser sees a call. If `s` is a variable, it ends a format."""
        match node:
            case tree.Call(name) if isinstance(self.scopes.find(name.name), checked.Variable):
                return name, node.arguments
            case tree.Binary():
                right, values = self._without_false_call(node.right)
                return node._replace(right=right), values
        return node, None

    def _format_value(self, node: tree.Expression) -> tuple[str, checked.Expression]:
        """For a format read at run time: the letters that fit, and a float or else the text."""
        value = self.value(node)
        if value.type.kind is Kind.ARRAY:
            help = "print its elements in a loop"
            value = self.invalid(node.span, f"a format cannot print `{value.type}`", help)
        if value.type == UNKNOWN:
            return "", INVALID
        letter = LETTERS[value.type.kind]
        if value.type not in (FLOAT, STRING):
            value = checked.Field(value, Conversion(letter), STRING)
        return "sc" if is_one_letter(node) else letter, value


def _store(
    place: checked.Expression, value: checked.Expression, line: int
) -> list[checked.Statement]:
    match place:
        case checked.Load() if place.type.kind is Kind.ARRAY:
            return [checked.CopyArray(place, value, line)]
        case checked.Load(variable):
            assign = checked.Evaluate(checked.Assign(place, value, place.type), line)
            return [assign, *_limit_check(variable, line)]
        case checked.Element():
            return [checked.Evaluate(checked.Assign(place, value, place.type), line)]
        case checked.Character(checked.Load(variable), offset):
            change = checked.SetCharacter(variable, offset, value, line)
            return [change, *_limit_check(variable, line)]
    return []


def _limit_check(variable: checked.Variable, line: int) -> list[checked.Statement]:
    return [checked.CheckLimit(variable, variable.limit, line)] if variable.limit else []
