"""Checks a file's declarations, and merges those that speak of the same variable or function."""

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.scopes import Scopes
from diybench.compiler.languages.diy import checked, tree
from diybench.compiler.languages.diy.dialect import Dialect
from diybench.compiler.languages.diy.expression_checker import INVALID
from diybench.compiler.languages.diy.lexer import KEYWORDS
from diybench.compiler.languages.diy.statement_checker import StatementChecker
from diybench.compiler.languages.diy.types import (
    FUNCTION_POINTER,
    INTEGER,
    NUMBER,
    STRING,
    UNKNOWN,
    VOID,
    Type,
)

_ENTRY_PARAMETERS = (INTEGER, STRING.pointer(), STRING.pointer())
_ENTRY_HELP = "declare it `public integer entry(integer argc, string *argv, string *envp)`"

_Initialiser = checked.Constant | checked.Text | checked.AddressOf | checked.FunctionAddress


def check(file: tree.File, reporter: Reporter, dialect: Dialect = Dialect.DIY) -> checked.Program:
    """The result means something only if the reporter has no errors."""
    return _Checker(reporter, Scopes(reporter, KEYWORDS), file, dialect).program(file)


class _Checker(StatementChecker):
    def program(self, file: tree.File) -> checked.Program:
        globals: dict[str, checked.Global] = {}
        functions: dict[str, checked.Function] = {}
        definitions = []
        for node in file.declarations:
            if isinstance(node, tree.Variable):
                if variable := self._variable(node):
                    # Its place in memory is that of its definition, not of a declaration ahead.
                    globals.pop(node.name, None)
                    globals[node.name] = variable
                continue
            function = self._function(node)
            functions.setdefault(node.name, function)
            if definition := self._definition(node, function):
                definitions.append(definition)
        for function in functions.values():
            self._require_definition(function)
        self._check_entry()
        stored = [symbol for symbol in globals.values() if symbol.initialiser or not symbol.public]
        return checked.Program(tuple(stored), tuple(definitions))

    def _variable(self, node: tree.Variable) -> checked.Global | None:
        """The symbol, unless this declaration is in error or adds nothing."""
        type = self.storable(node.type, node.name, node.span)
        initialiser = self._initialiser(node, type)
        if node.constant and not node.public and not initialiser:
            help = "give it a value with `:=`, or import it with `public`"
            self.reporter.error(node.span, f"constant `{node.name}` is not initialised", help)
        symbol = self.scopes.find(node.name)
        if symbol is None:
            symbol = checked.Global(node.name, type, node.span, node.public, node.constant)
            self.scopes.declare(symbol)
        elif not isinstance(symbol, checked.Global):
            self.scopes.conflict(node.span, f"`{node.name}` is already declared", symbol)
            return None
        elif not self._completes(node, type, symbol):
            return None
        symbol.public |= node.public
        symbol.initialiser = initialiser
        symbol.span = node.span
        return symbol

    def _completes(self, node: tree.Variable, type: Type, earlier: checked.Global) -> bool:
        if UNKNOWN in (type, earlier.type):
            return False
        if (type, node.constant) != (earlier.type, earlier.constant):
            problem = f"declared as `{'const ' * earlier.constant}{earlier.type}`"
        elif node.initialiser and not earlier.initialiser:
            return True
        elif node.public and earlier.public and not node.initialiser:
            return False
        else:
            problem = "defined" if node.initialiser else "declared"
        self.scopes.conflict(node.span, f"`{node.name}` is already {problem}", earlier)
        return False

    def _initialiser(self, node: tree.Variable, type: Type) -> _Initialiser | None:
        match node.initialiser:
            case None:
                return None
            case _ if type == UNKNOWN:
                return INVALID
            case tree.Name():
                return self._address_initialiser(node.initialiser, type)
            case tree.Literal(bytes() as text, span) if type == STRING:
                return checked.Text(text, node.constant_text, span, type)
            case tree.Literal(int() | float() as value) if type == NUMBER:
                return checked.Constant(float(value), type)
            case tree.Literal(int() as value) if type == INTEGER or value == 0:
                return checked.Constant(value, type)
        value_type = self.expression(node.initialiser).type
        return self.invalid(
            node.initialiser.span, f"cannot initialise `{type}` with `{value_type}`"
        )

    def _address_initialiser(self, node: tree.Name, type: Type) -> _Initialiser:
        symbol = self.resolve(node)
        if symbol is None:
            return INVALID
        if isinstance(symbol, checked.Function):
            if type == FUNCTION_POINTER:
                return checked.FunctionAddress(symbol, type)
            found, help = "a function", "a pointer to a function is a `void *`"
        elif type == symbol.type.pointer() or symbol.type == UNKNOWN:
            return checked.AddressOf(checked.Variable(symbol, symbol.type), type)
        else:
            found = f"a variable of type `{symbol.type}`"
            help = "a name stands for its address here, so `integer *p := x` points at integer `x`"
        return self.invalid(node.span, f"cannot initialise `{type}` with {found}", help)

    def _function(self, node: tree.Function) -> checked.Function:
        """The declared symbol, or a stand-in that lets the body of a wrong one be checked."""
        types = tuple(UNKNOWN if p.type == VOID else p.type for p in node.parameters)
        symbol = checked.Function(
            node.name, node.result, None if node.damaged else types, node.span
        )
        earlier = self.scopes.find(node.name)
        if earlier is None:
            self.scopes.declare(symbol)
        elif not isinstance(earlier, checked.Function):
            self.scopes.conflict(node.span, f"`{node.name}` is already declared", earlier)
        elif node.body and earlier.defined:
            self.scopes.conflict(node.span, f"`{node.name}` is already defined", earlier)
        else:
            earlier.defined |= node.body is not None
            if _signatures_differ(earlier, symbol):
                message = f"`{node.name}` is already declared with another signature"
                self.scopes.conflict(node.span, message, earlier)
            else:
                symbol = earlier
        symbol.public |= node.public
        if node.body:
            symbol.defined, symbol.span = True, node.span
        return symbol

    def _definition(
        self, node: tree.Function, function: checked.Function
    ) -> checked.Definition | None:
        with self.scopes.inner():
            # Its own name means this function, even where an earlier declaration disagrees.
            self.scopes.declare(function)
            if node.damaged:
                self.reporter.doubtful_names.update(p.name for p in node.parameters)
            parameters = self.declare_locals(() if node.damaged else node.parameters, node.name)
            if node.body is None:
                return None
            self.function = function
            self.result = None
            if node.result != VOID:
                self.result = checked.Local(node.name, node.result, node.span)
            body = self.block(node.body)
        last_line = self.reporter.source.line_number(node.body.span.end - 1)
        return checked.Definition(
            function, tuple(parameters), self.result, body, self.line(node.span), last_line
        )

    def _require_definition(self, function: checked.Function) -> None:
        hidden = function.parameters is None or function.name in self.reporter.doubtful_names
        if not (function.defined or function.public or hidden):
            self.reporter.error(
                function.span,
                f"`{function.name}` is declared but never defined",
                "give it a body, or import it with `public`",
            )

    def _check_entry(self) -> None:
        match self.scopes.find("entry"):
            case checked.Global(public=True) as variable:
                self.reporter.error(variable.span, "`entry` must be a function", _ENTRY_HELP)
            case checked.Function(public=False, defined=True) as entry:
                message = "`entry` is not public, so the program cannot start here"
                self.reporter.warning(entry.span, message, _ENTRY_HELP)
            case checked.Function(public=True, parameters=tuple() as types) as entry:
                fits = types == _ENTRY_PARAMETERS[: len(types)] or UNKNOWN in types
                if entry.result != INTEGER or not fits:
                    self.reporter.error(entry.span, "`entry` has the wrong signature", _ENTRY_HELP)


def _signatures_differ(one: checked.Function, other: checked.Function) -> bool:
    if one.parameters is None or other.parameters is None:
        return False
    return (one.result, one.parameters) != (other.result, other.parameters)
