"""Checks a function's body: its blocks, their variables, and the statements in them."""

from collections.abc import Iterable

from diybench.compiler.diagnostics.suggest import plural
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.limits import MAX_NESTING
from diybench.compiler.languages.diy import checked, tree
from diybench.compiler.languages.diy.expression_checker import (
    ExpressionChecker,
    convert,
    numeric_operation,
)
from diybench.compiler.languages.diy.types import FUNCTION_POINTER, INTEGER, UNKNOWN, VOID, Type
from diybench.compiler.source import Span

_NOTHING = checked.Block((), ())


class StatementChecker(ExpressionChecker):
    _loop_depth = 0

    def storable(self, type: Type, name: str, span: Span) -> Type:
        if type != VOID:
            return type
        help = "only a function's result can be `void`; a `void *` points at a function"
        return self.invalid(span, f"variable `{name}` cannot be `void`", help).type

    def declare_locals(self, nodes: Iterable[tree.Local], function: str) -> list[checked.Local]:
        locals = []
        for node in nodes:
            if node.name == function:
                help = "inside a function, its name holds its result"
                self.reporter.error(node.span, f"`{node.name}` is the function's own name", help)
                continue
            type = self.storable(node.type, node.name, node.span)
            locals.append(checked.Local(node.name, type, node.span))
            self.scopes.declare(locals[-1])
        return locals

    def block(self, node: tree.Block) -> checked.Block:
        """In the current scope, which a function's main block shares with its parameters."""
        assert self.function
        locals = self.declare_locals(node.locals, self.function.name)
        for statement, following in zip(node.statements, node.statements[1:], strict=False):
            if isinstance(statement, tree.Leave) and not isinstance(following, tree.Damaged):
                message = f"nothing may follow `{statement.keyword}` in its block"
                note = self.reporter.note(statement.span, "the block ends here")
                self.reporter.error(following.span, message, "it could never run", note)
                break
        return checked.Block(tuple(locals), tuple([self._statement(s) for s in node.statements]))

    @with_deep_stack
    def _statement(self, node: tree.Statement) -> checked.Statement:
        match node:
            case tree.Evaluate():
                return self._evaluate(node)
            case tree.Block():
                with self.scopes.inner():
                    return self.block(node)
            case tree.If():
                branches = [self._branch(branch) for branch in node.branches]
                otherwise = self._statement(node.otherwise) if node.otherwise else None
                return checked.If(tuple(branches), otherwise)
            case tree.DoWhile():
                body = self._loop_body(node.body)
                line = self.line(node.condition.span)
                return checked.DoWhile(body, self.value(node.condition), line)
            case tree.For():
                return self._for(node)
            case tree.Leave():
                return self._leave(node)
            case tree.Reserve():
                return self._reserve(node)
            case tree.Damaged():
                # It may have been any number of loops.
                for part in node.parts:
                    self._loop_body(part, loops=MAX_NESTING)
        return _NOTHING

    def _evaluate(self, node: tree.Evaluate) -> checked.Evaluate:
        value = self.expression(node.expression)
        match node.expression:
            case tree.Binary(operator, tree.Name() | tree.Index()) if operator.kind == "=":
                help = "assignment is written `:=`"
                self.reporter.warning(operator.span, "this comparison has no effect", help)
            case tree.Name(name) if isinstance(value, checked.FunctionAddress):
                help = f"to call it, write `{name}()`"
                self.reporter.warning(node.span, "a function's name alone has no effect", help)
        return checked.Evaluate(value, self.line(node.span))

    def _branch(self, node: tree.Branch) -> checked.Branch:
        condition = self.value(node.condition)
        return checked.Branch(condition, self._statement(node.body), self.line(node.span))

    def _loop_body(self, node: tree.Statement, loops: int = 1) -> checked.Statement:
        self._loop_depth += loops
        body = self._statement(node)
        self._loop_depth -= loops
        return body

    def _for(self, node: tree.For) -> checked.Statement:
        counter = self.place(node.counter, "count with")
        if counter and not counter.type.is_numeric:
            message = f"a counter must be an integer or a number, not `{counter.type}`"
            self.reporter.error(node.counter.span, message)
            counter = None
        first = self.numeric(node.first, "the start of a `for`")
        last = self.numeric(node.last, "the bound of a `for`")
        step = self.numeric(node.step, "a step") if node.step else checked.Constant(1, INTEGER)
        body = self._loop_body(node.body)
        if counter is None:
            return _NOTHING
        line, type = self.line(node.span), counter.type
        stepped = numeric_operation("-" if node.downwards else "+", counter, step, line)
        return checked.For(
            checked.Assign(counter, convert(first, type), line, type),
            numeric_operation(">=" if node.downwards else "<=", counter, last, line),
            checked.Assign(counter, convert(stepped, type), line, type),
            body,
            line,
        )

    def _leave(self, node: tree.Leave) -> checked.Statement:
        if not self._loop_depth:
            self.reporter.error(node.span, f"`{node.keyword}` is outside any loop")
        elif node.level == 0:
            message = f"the level of `{node.keyword}` cannot be 0"
            self.reporter.error(node.span, message, "1 is the innermost loop")
        elif node.level > self._loop_depth:
            loops = plural(self._loop_depth, "loop", grouped=False)
            self.reporter.error(node.span, f"`{node.keyword} {node.level}` is inside only {loops}")
        kind = checked.Break if node.keyword == "break" else checked.Continue
        return kind(node.level, self.line(node.span))

    def _reserve(self, node: tree.Reserve) -> checked.Statement:
        pointer = self.place(node.pointer, "reserve memory for")
        amount = self.integer(node.amount, "the amount to reserve")
        if pointer is None or pointer.type == UNKNOWN:
            return _NOTHING
        if pointer.type == FUNCTION_POINTER:
            message = "cannot reserve memory for a `void *`: its elements have no size"
            self.reporter.error(node.pointer.span, message)
        elif not pointer.type.is_pointer:
            message = f"the left side of `#` must be a pointer or a string, not `{pointer.type}`"
            self.reporter.error(node.pointer.span, message)
        return checked.Reserve(pointer, amount, self.line(node.span))
