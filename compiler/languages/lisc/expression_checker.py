"""LisC's typing rules: a table of coercions, and arithmetic that takes its left operand's type."""

from diybench.compiler.languages.lisc.lexer import FLOAT, FOREIGN_WORDS, INT, KEYWORDS, STRING
from diybench.compiler.languages.procedural import checked, tree
from diybench.compiler.languages.procedural.expression_checker import COMPARISONS, ExpressionChecker
from diybench.compiler.languages.procedural.types import BOOL, CHAR, VOID, Kind, Type

_COERCIONS = {
    INT: (STRING, FLOAT, CHAR, BOOL),
    FLOAT: (STRING, INT, BOOL),
    BOOL: (STRING,),
    CHAR: (STRING, INT),
}


def is_one_letter(node: tree.Expression) -> bool:
    """Such a string literal also serves as a `char`."""
    literal = tree.unwrapped(node)
    return isinstance(literal, tree.String) and len(literal.value) == 1


class LiscExpressionChecker(ExpressionChecker):
    string_type = STRING
    keywords = KEYWORDS
    foreign_words = FOREIGN_WORDS
    strings_are_terminated = True
    later_function_help = "move it up, or declare it ahead with its header and a `;`"

    def coerce(self, value: checked.Expression, type: Type) -> checked.Expression | None:
        if type not in _COERCIONS.get(value.type, ()):
            return None
        if isinstance(value, checked.Constant) and type == BOOL:
            return checked.Constant(int(value.value != 0), BOOL)  # So `while (1)` is endless.
        return checked.Convert(value, type)

    def conversion_help(self, node: tree.Expression, found: Type, wanted: Type) -> str:
        if found.kind is Kind.ARRAY:
            return "an array converts to nothing else" + ("" if wanted.of else "; index it")
        if found == STRING:
            return "a string converts to nothing else" + ("; index it" if wanted == CHAR else "")
        if wanted.kind is Kind.ARRAY:
            return ""
        return f"`{found}` converts only to " + ", ".join(f"`{to}`" for to in _COERCIONS[found])

    def text(self, node: tree.String, wanted: Type) -> checked.Expression:
        if wanted in (CHAR, INT) and is_one_letter(node):
            return checked.Constant(node.value[0], CHAR)
        return checked.Text(node.value.partition(b"\0")[0], STRING)

    def own_expression(self, node: tree.Expression, wanted: Type) -> checked.Expression:
        if isinstance(node, tree.Number):
            return self.number(node, FLOAT if node.real or wanted == FLOAT else INT)
        assert isinstance(node, tree.Binary)
        match node.operator.kind:
            case "&&" | "||":
                return self.logical(node)
            case "<<":
                left = self.converted(node.left, STRING, "an operand of `<<`")
                right = self.converted(node.right, STRING, "an operand of `<<`")
                return checked.Concatenate(left, right, STRING)
            case "%" | "%%":
                return self._formatting(node)
            case operator if operator in COMPARISONS:
                return self._comparison(node)
        return self._arithmetic(node)

    def _arithmetic(self, node: tree.Binary) -> checked.Expression:
        left, right = self.value(node.left), self.value(node.right)
        operator, line = node.operator.kind, self.line(node.operator.span)
        types = left.type, right.type
        if not (left.type.is_number and right.type.is_number):
            help = "it takes `int` and `float`"
            if STRING in types and operator == "+":
                help = "strings are joined with `<<`"
            elif CHAR in types:
                help += "; store the `char` in an `int` first"
            return self.refuse(node.operator, *types, help=help)
        if left.type == right.type:
            return checked.Binary(operator, left, right, line, left.type)
        if left.type == FLOAT:
            return checked.Binary(operator, left, checked.Convert(right, FLOAT), line, FLOAT)
        result = checked.Binary(operator, checked.Convert(left, FLOAT), right, line, FLOAT)
        return checked.Convert(result, INT)

    def _formatting(self, node: tree.Binary) -> checked.Expression:
        left, right = self.value(node.left), self.value(node.right)
        operator, type = ("digits", INT) if node.operator.kind == "%" else ("places", FLOAT)
        if (left.type, right.type) != (type, INT):
            help = "`n % 2` keeps two digits of an `int`, and `x %% 2` two places of a `float`"
            return self.refuse(node.operator, left.type, right.type, help=help)
        return checked.Binary(operator, left, right, self.line(node.operator.span), type)

    def _comparison(self, node: tree.Binary) -> checked.Expression:
        """Nothing is coerced, but a literal may stand for the type of the other side."""
        if _adapts(node.left) and not _adapts(node.right):
            right = self.value(node.right)
            left = self.value(node.left, _adopted(right.type))
        else:
            left = self.value(node.left)
            right = self.value(node.right, _adopted(left.type) if _adapts(node.right) else VOID)
        match left, right:
            case checked.Binary("digits"), checked.Constant(0):
                self.reporter.warning(
                    node.left.span,
                    "`%` keeps leading digits; it is not a remainder",
                    "the remainder of `n` by `k` is `n - n / k * k`",
                )
        help = "both sides need the same type: store one in a variable of the other's"
        return self.comparison(node, left, right, help)


def _adapts(node: tree.Expression) -> bool:
    literal = tree.unwrapped(node)
    return is_one_letter(literal) or (isinstance(literal, tree.Number) and not literal.real)


def _adopted(type: Type) -> Type:
    return type if type in (FLOAT, CHAR) else VOID
