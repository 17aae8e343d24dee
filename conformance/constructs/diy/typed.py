"""The constructs of the checked tree: each operation, with the types that it works on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.expression_checker import ZERO
from diybench.compiler.languages.diy.types import INTEGER, NUMBER, STRING, VOID, Type
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import (
    Construct,
    Uses,
    a,
    common,
    detail,
    named,
    notable,
    plain,
    record,
    visits,
)
from diybench.conformance.reference.arithmetic import COMPARISONS
from diybench.conformance.reference.library import PRINTERS
from diybench.conformance.reference.trees import Node, nodes

_LOOPS = (checked.For, checked.DoWhile)
_JUMPS = (checked.Break, checked.Continue)
_EFFECTS = (checked.Call, checked.Assign, checked.Increment)
_TESTS = (checked.Branch, checked.DoWhile, checked.Logical)
_PRINTING = frozenset({*PRINTERS.values(), "println"})


def record_typed(uses: Uses, source: Source, program: checked.Program) -> None:
    global_names = {variable.name for variable in program.globals}
    for definition in program.definitions:
        reader = _FunctionReader(definition)
        for node, parent, line in visits(definition.body, definition.line):
            record(uses, reader.constructs(node, parent), line)
            if isinstance(node, checked.Block):
                for local in node.locals:
                    if local.name in reader.names_outside(node) | global_names:
                        hiding = notable("a local that hides another name")
                        record(uses, [hiding], source.line_number(local.span.start))


def has_effects(node: Node) -> bool:
    return any(isinstance(part, _EFFECTS) for part in nodes(node))


class _FunctionReader:
    """It must be shown the nodes from the outside in."""

    def __init__(self, definition: checked.Definition) -> None:
        self._definition = definition
        self._implied: set[int] = set()
        """The nodes that the checker wrote for a `for`, by identity."""
        self._loops_around: dict[int, set[str]] = defaultdict(set)
        self._visible = {id(definition.body): {local.name for local in definition.parameters}}

    def names_outside(self, block: checked.Block) -> set[str]:
        return self._visible[id(block)]

    def constructs(self, node: Node, parent: Node) -> Iterator[Construct]:
        if id(node) in self._implied:
            return
        match node:
            case checked.Variable():
                yield from self._variable(node, parent)
            case checked.Call():
                yield from self._call(node, parent)
            case checked.Element():
                yield from _element(node, parent)
            case checked.Binary():
                yield from _binary(node, parent)
            case checked.Assign():
                yield from _assignment(node, parent)
            case checked.Block():
                self._enter(node)
                if any(local.type == NUMBER for local in node.locals) and len(node.locals) > 1:
                    yield common("a local number beside other locals")
            case checked.For() | checked.DoWhile():
                yield from self._loop(node)
            case checked.Break() | checked.Continue():
                for keyword in self._loops_around[id(node)]:
                    yield detail(f"`{type(node).__name__.lower()}` in a `{keyword}` loop")
            case checked.Branch():
                yield from _condition(node.condition)
            case checked.Reserve():
                yield notable("reserving memory with `#`")
                yield detail(f"`#` for {a(node.pointer.type)}")
                if not isinstance(node.amount, checked.Constant):
                    yield detail("`#` with a computed size")
            case checked.Evaluate(value) if value.type != VOID:
                if not isinstance(value, (checked.Assign, checked.Increment)):
                    yield notable(f"discarding {a(value.type)}")
            case _:
                yield from _other_operation(node, parent)

    def _enter(self, block: checked.Block) -> None:
        names = self._visible[id(block)] | {local.name for local in block.locals}
        pending: list[Node] = list(block.statements)
        for statement in pending:
            match statement:
                case checked.Block():
                    self._visible[id(statement)] = names
                case checked.If():
                    pending += (
                        *(branch.body for branch in statement.branches),
                        statement.otherwise,
                    )
                case checked.For() | checked.DoWhile():
                    pending.append(statement.body)

    def _loop(self, loop: checked.For | checked.DoWhile) -> Iterator[Construct]:
        inside = nodes(loop.body)
        if any(isinstance(node, _LOOPS) for node in inside):
            yield common("a loop inside a loop")
        keyword = "for" if isinstance(loop, checked.For) else "do"
        for node in inside:
            if isinstance(node, _JUMPS):
                self._loops_around[id(node)].add(keyword)
        if isinstance(loop, checked.DoWhile):
            yield notable("a `do` loop")
            yield from _condition(loop.condition)
            return
        assert isinstance(loop.step, checked.Assign)
        self._implied |= set(map(id, (loop.start, loop.condition, loop.step, loop.step.value)))
        match loop.step.place:
            case checked.Element():
                yield detail("a `for` that counts in an element")
            case checked.Variable(checked.Global()):
                yield detail("a `for` that counts in a global")

    def _variable(self, node: checked.Variable, parent: Node) -> Iterator[Construct]:
        symbol, type = node.symbol, node.type
        is_stored = isinstance(parent, checked.Assign) and parent.place is node
        level = common if type in (INTEGER, NUMBER, STRING) else notable
        if symbol is self._definition.result:
            if not is_stored:
                yield notable("reading a function's result inside it")
        elif isinstance(symbol, checked.Global):
            yield common(f"{'assigning to' if is_stored else 'using'} a global {named(type)}")
        elif symbol not in self._definition.parameters:
            yield (plain if type == INTEGER else common)(f"a local {named(type)}")
        elif self._definition.function.name == "entry":
            position = self._definition.parameters.index(symbol)
            yield (notable if position else common)(f"using `{('argc', 'argv', 'envp')[position]}`")
        else:
            yield common("using a parameter")
            yield level(f"{a(type)} parameter")
            earlier = self._definition.parameters[: self._definition.parameters.index(symbol)]
            if earlier:
                yield common("a parameter after the first")
            if any(parameter.type == NUMBER for parameter in earlier):
                yield notable("a parameter that follows a number")
            if is_stored:
                yield notable("assigning to a parameter")

    def _call(self, call: checked.Call, parent: Node) -> Iterator[Construct]:
        if not isinstance(call.callee, checked.FunctionAddress):
            yield notable("a call through a `void *`")
        elif call.callee.function is self._definition.function:
            yield notable("recursion")
        elif call.callee.function.defined:
            yield common("calling a function of the program")
        elif (name := call.callee.function.name) in _PRINTING:
            return
        else:
            yield common("calling an imported function")
            yield common(f"calling `{name}`")
        if not isinstance(parent, checked.Evaluate):
            yield common(f"using the {named(call.type)} that a call gives")
        if len(call.arguments) > 1:
            yield common("a call with several arguments")
            if len(call.arguments) > 2:  # The first list that has a middle.
                yield common("a call with three or more arguments")
            if _order_matters(call.arguments):
                yield notable("arguments with side effects")
        for argument in call.arguments:
            if argument.type != INTEGER:
                yield common(f"passing {a(_kind(argument.type))}")
            if isinstance(argument, checked.Call):
                yield common("a call as an argument")


def _order_matters(operands: tuple[checked.Expression, ...]) -> bool:
    varying = [part for part in operands if not isinstance(part, (checked.Constant, checked.Text))]
    return len(varying) > 1 and any(map(has_effects, varying))


def _condition(test: checked.Expression) -> Iterator[Construct]:
    if test.type != INTEGER:
        yield notable(f"{a(_kind(test.type))} as a condition")


def _kind(type: Type) -> str:
    return "pointer" if type.stars else type.base


def _element(node: checked.Element, parent: Node) -> Iterator[Construct]:
    is_stored = isinstance(parent, (checked.Assign, checked.Increment)) and parent.place is node
    pointer = node.pointer
    if node.offset is ZERO:  # It was written `*pointer`.
        yield notable("assigning through `*`" if is_stored else "reading through `*`")
        yield detail(f"`*` on {a(pointer.type)}")
        return
    yield common("indexing")
    yield notable(f"indexing {a(pointer.type)}")
    if node.offset != ZERO:
        yield detail(f"indexing {a(pointer.type)} beyond its first element")
    if not isinstance(parent, checked.AddressOf):
        doing = "storing into" if is_stored else "reading"
        yield detail(f"{doing} an element of {a(pointer.type)}")
    if is_stored:
        yield common("storing into an element")
    match pointer:
        case checked.Variable(checked.Global()):
            doing = "storing into" if is_stored else "indexing"
            yield detail(f"{doing} a global {named(pointer.type)}")
        case checked.Variable():
            pass
        case _:
            yield notable("indexing an expression")


def _binary(node: checked.Binary, parent: Node) -> Iterator[Construct]:
    operator, kind = node.operator, _kind(node.left.type)
    if kind == "integer":
        level = plain if operator == "+" else notable if operator in "/%" else common
        yield level(f"`{operator}` on integers")
    else:
        yield notable(f"{'comparing' if operator in COMPARISONS else 'arithmetic on'} {kind}s")
        yield detail(f"`{operator}` on {kind}s")
    if operator in COMPARISONS:
        yield common(f"comparing with `{operator}`")
        if not isinstance(parent, _TESTS):
            yield common("a comparison as a value")
    if isinstance(node.right, checked.Call):
        yield common("a call as a right operand")
    if _order_matters((node.left, node.right)):
        yield notable("operands with side effects")


def _assignment(node: checked.Assign, parent: Node) -> Iterator[Construct]:
    yield (plain if node.type == INTEGER else common)(f"assigning {a(_kind(node.type))}")
    if isinstance(node.value, checked.Assign):
        yield detail("a chain of assignments")
    if not isinstance(parent, checked.Evaluate):
        yield notable("an assignment as a value")
        yield detail(f"an assignment of {a(_kind(node.type))} as a value")


def _other_operation(node: Node, parent: Node) -> Iterator[Construct]:
    match node:
        case checked.Unary("-", checked.Constant()) if node.type == INTEGER:
            yield common("a negative integer literal")
        case checked.Unary("-"):
            yield notable(f"negating {a(node.type)}")
        case checked.Unary(operator):
            yield notable("`~`" if operator == "~" else "the factorial `!`")
        case checked.Logical(operator):
            yield notable("`&` or `|`")
            yield detail(f"logical `{operator}`")
            if not isinstance(parent, _TESTS):
                yield detail("`&` or `|` as a value")
        case checked.Increment(place, amount, gives_old_value):
            yield notable("`++` or `--`")
            yield detail("`++`" if amount > 0 else "`--`")
            if not isinstance(parent, checked.Evaluate):
                side = "postfix" if gives_old_value else "prefix"
                yield notable(f"the value of a {side} `++` or `--`")
            if isinstance(place, checked.Element):
                yield detail("`++` or `--` on an element")
        case checked.Convert(operand, type):
            yield notable(f"converting {a(_kind(operand.type))} to {a(_kind(type))}")
            if type == NUMBER and isinstance(parent, checked.Assign):
                yield detail("assigning an integer to a number")
            elif type == NUMBER:
                yield detail("an operator on an integer and a number")
                if isinstance(parent, checked.Binary) and parent.operator in COMPARISONS:
                    yield detail("comparing an integer with a number")
        case checked.AddressOf(place):
            yield notable("taking an address with `&`")
            if isinstance(place, checked.Element):
                yield detail("the address of an element")
            else:
                is_global = isinstance(place.symbol, checked.Global)
                yield detail(f"the address of a {'global' if is_global else 'local'}")
        case checked.FunctionAddress() if getattr(parent, "callee", None) is not node:
            yield notable("a function as a value")
        case checked.Constant(type=type) if type.is_pointer:
            yield notable("a null pointer")
