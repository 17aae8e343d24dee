"""Checks statements, functions and the program. One statement may become several checked ones."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from diybench.compiler.diagnostics.suggest import closest
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.procedural import checked, literals, tree
from diybench.compiler.languages.procedural.expression_checker import INVALID, ExpressionChecker
from diybench.compiler.languages.procedural.flow import falls_through
from diybench.compiler.languages.procedural.types import BOOL, MAX_ARRAY_BYTES, UNKNOWN, VOID, Type
from diybench.compiler.source import Span


class Checker(ExpressionChecker):
    main: ClassVar[str]
    main_header: ClassVar[str]
    status_type: ClassVar[Type]
    main_needs_return: ClassVar[bool]

    def __init__(self, reporter: Reporter, file: tree.File) -> None:
        super().__init__(reporter, file)
        self.function: checked.Function | None = None
        self._loops = 0

    @abstractmethod
    def variable(self, node: tree.Variable) -> list[checked.Statement]:
        """Declare a local or, outside any function, a global."""

    @abstractmethod
    def parameter(self, node: tree.Variable) -> tuple[checked.Variable, list[checked.Statement]]:
        """Its symbol, not yet declared, and what the function must do about it on entry."""

    @abstractmethod
    def own_statement(self, node: tree.Statement) -> list[checked.Statement]: ...

    def program(self) -> checked.Program:
        globals: list[checked.Statement] = []
        definitions = []
        for item in self.file.items:
            if isinstance(item, tree.Declaration):
                globals += self.statement(item)
            elif definition := self.definition(item):
                definitions.append(definition)
        for function, call in self.first_calls.items():
            if not function.defined and function.name not in self.reporter.doubtful_names:
                self.scopes.misuse(call, f"`{function.name}` is never defined", function)
        self._require_main(definitions)
        return checked.Program(tuple(globals), tuple(definitions), self.main)

    def _require_main(self, definitions: list[checked.Definition]) -> None:
        names = {definition.function.name: definition.function for definition in definitions}
        # A function whose header is damaged has no name, and may be the one.
        if self.main in names or "" in names or self.main in self.reporter.doubtful_names:
            return
        message = f"the program has no function `{self.main}`"
        if typo := closest(self.main, names):
            self.reporter.error(names[typo].span, message, f"did you mean `{self.main}`?")
        else:
            end = len(self.reporter.source.text.rstrip())
            self.reporter.error(Span(end, end), message, f"it starts at `{self.main_header}`")

    def definition(self, node: tree.Function) -> checked.Definition | None:
        parameters = [self.parameter(parameter) for parameter in node.parameters]
        symbols = tuple(symbol for symbol, _ in parameters)
        function = self._declare_function(node, tuple(symbol.type for symbol in symbols))
        with self.scopes.inner():
            for symbol in symbols:
                self.scopes.declare(symbol)
            if node.body is None:
                return None
            self.function = function
            statements = [statement for _, on_entry in parameters for statement in on_entry]
            body = self._block([*statements, *self.statements(node.body.statements)], node.body)
            self.function = None
        if falls_through(body):
            body = self._with_return(body, node.body, function)
        return checked.Definition(function, symbols, body, self.line(node.span))

    def _declare_function(self, node: tree.Function, types: tuple[Type, ...]) -> checked.Function:
        function = checked.Function(node.name, types, node.result, node.span)
        function.defined = node.body is not None
        if node.result == UNKNOWN:
            return function
        if node.name == self.main and (types or node.result != self.status_type):
            message = f"`{self.main}` must take nothing and return `{self.status_type}`"
            self.reporter.error(node.span, message, f"write `{self.main_header}`")
            function.result = UNKNOWN
        earlier = self.scopes.find(node.name)
        if not isinstance(earlier, checked.Function):
            self.scopes.declare(function)
            return function
        if earlier.defined and function.defined:
            help = "functions cannot be overloaded: rename one"
            self.scopes.conflict(node.span, f"`{node.name}` is already defined", earlier, help)
        elif (earlier.parameters, earlier.result) != (types, function.result):
            message = f"`{node.name}` is declared earlier with other types"
            self.scopes.conflict(node.span, message, earlier)
        earlier.defined |= function.defined
        return function

    def _with_return(
        self, body: checked.Block, node: tree.Block, function: checked.Function
    ) -> checked.Block:
        value = None
        if function.name == self.main and not self.main_needs_return:
            value = checked.Constant(0, self.status_type)
        elif function.result not in (VOID, UNKNOWN):
            self.reporter.error(
                Span(node.span.end - 1, node.span.end),
                f"`{function.name}` can reach its end without returning a value",
                f"every path must `return` a value of type `{function.result}`",
            )
        return body._replace(statements=(*body.statements, checked.Return(value, body.line)))

    def array_length(self, node: tree.Number, element: Type) -> int:
        most = MAX_ARRAY_BYTES // element.size
        length = literals.value_in(self.status_type, node.text)
        if length is None or length > most:
            self.reporter.error(node.span, "this length is too large", f"the most is {most}")
            return most
        if length == 0:
            self.reporter.error(node.span, "a length must be at least 1")
        return int(length) or most

    def place(self, node: tree.Expression, action: str) -> checked.Expression:
        """What can be stored to, which may be a whole array or a string's character."""
        value, root = self.value(node), tree.unwrapped(node)
        while isinstance(root, tree.Index):
            root = tree.unwrapped(root.subject)
        if isinstance(root, tree.Name) or value.type == UNKNOWN:
            return value
        return self.invalid(node.span, f"cannot {action} this", "give a variable or an element")

    def block(self, node: tree.Block) -> checked.Block:
        with self.scopes.inner():
            return self._block(self.statements(node.statements), node)

    def _block(self, statements: list[checked.Statement], node: tree.Statement) -> checked.Block:
        return checked.Block(tuple(statements), self.reporter.source.line_number(node.span.end - 1))

    def statements(self, nodes: Sequence[tree.Statement]) -> list[checked.Statement]:
        return [statement for node in nodes for statement in self.statement(node)]

    @with_deep_stack
    def statement(self, node: tree.Statement) -> list[checked.Statement]:
        line = self.line(node.span)
        match node:
            case tree.Declaration():
                return [step for variable in node.variables for step in self.variable(variable)]
            case tree.Evaluate():
                return [self._evaluate(node)]
            case tree.Block():
                return [self.block(node)]
            case tree.If():
                return [self._if(node)]
            case tree.While():
                return [checked.While(self.condition(node.condition), self._body(node.body), line)]
            case tree.For():
                with self.scopes.inner():
                    return [self._block(self._for(node), node)]
            case tree.Leave():
                if not self._loops:
                    self.reporter.error(node.span, f"`{node.keyword}` is not inside a loop")
                return [checked.Break(line) if node.keyword == "break" else checked.Continue(line)]
            case tree.Return():
                return [checked.Return(self._result(node), line)]
            case tree.Damaged():
                if known := node.declares:
                    self.scopes.declare(checked.Variable(known.name, known.type, known.span))
                # It may have been a loop, or have returned.
                self._body(tree.Block(node.parts, node.span))
                return [checked.Return(None, line)]
        return self.own_statement(node)

    def _evaluate(self, node: tree.Evaluate) -> checked.Evaluate:
        value = self.expression(node.expression)
        if not checked.has_effects(value) and not self.reporter.error_count:
            self.reporter.warning(node.span, "this statement has no effect", "assign it with `=`")
        return checked.Evaluate(value, self.line(node.span))

    def condition(self, node: tree.Expression) -> checked.Expression:
        return self.converted(node, BOOL, "a condition")

    def _if(self, node: tree.If) -> checked.If:
        branches = []
        for branch in node.branches:
            condition, (body,) = self.condition(branch.condition), self.statement(branch.body)
            branches.append(checked.Branch(condition, body, self.line(branch.span)))
        (otherwise,) = self.statement(node.otherwise) if node.otherwise else (None,)
        return checked.If(tuple(branches), otherwise)

    def _body(self, node: tree.Block) -> checked.Block:
        self._loops += 1
        body = self.block(node)
        self._loops -= 1
        return body

    def _for(self, node: tree.For) -> list[checked.Statement]:
        line = self.line(node.span)
        counter = checked.Variable(node.counter.name, UNKNOWN, node.counter.span)
        if isinstance(node.counter, tree.Variable):
            counter.type = node.counter.type
        elif isinstance(loaded := self.value(node.counter), checked.Load):
            counter = loaded.variable
        type = counter.type
        if not type.is_number and type != UNKNOWN:
            self.reporter.error(node.counter.span, f"a counter must be a number, not `{type}`")
            type = UNKNOWN
        first = self.converted(node.first, type, "the first value")
        limit = self.converted(node.limit, type, "the limit")
        step = (
            self.converted(node.step, type, "the step") if node.step else checked.Constant(1, type)
        )
        statements: list[checked.Statement] = []
        if isinstance(node.counter, tree.Variable):
            self.scopes.declare(counter)
            statements.append(checked.Declare(counter, None, line))
        return [*statements, checked.For(counter, first, limit, step, self._body(node.body), line)]

    def _result(self, node: tree.Return) -> checked.Expression | None:
        assert self.function
        name, type = self.function.name, self.function.result
        if node.value is None:
            if type not in (VOID, UNKNOWN):
                self.reporter.error(node.span, f"`{name}` must return a value of type `{type}`")
            return None
        if type == VOID:
            help = "remove the value, or give the function a result type"
            self.reporter.error(node.value.span, f"`{name}` does not return a value", help)
            self.check_only([node.value])
            return INVALID
        return self.converted(node.value, type, f"the result of `{name}`")
