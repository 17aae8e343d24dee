"""The ways to make a program smaller. Each gives candidates, the boldest first.

None needs to keep a program valid or its meaning the same: the reducer tests every candidate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.tree import File
from diybench.compiler.languages.diy.types import INTEGER, VOID
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.syntax import literal, names_in
from diybench.conformance.reference.library import PRINTERS
from diybench.conformance.reference.trees import (
    Node,
    Path,
    node_at,
    nodes,
    replaced,
    rewritten,
    walk,
)

Edit = Callable[[File], Iterator[File]]

_PLAIN_VALUES = (literal(0), literal(1), literal(-1), literal(1.0), literal(b"a"), literal(b"b"))


def without_unused(file: File) -> File:
    """Without the declarations that `entry` cannot reach."""
    used = {"entry"}
    for _ in range(2):  # The second sweep follows forward declarations.
        for declaration in reversed(file.declarations):
            if declaration.name in used:
                used |= names_in(declaration)

    def prune(node: Node) -> Node:
        if isinstance(node, tree.Block):
            return node._replace(locals=tuple(local for local in node.locals if local.name in used))
        return node

    kept = [node for node in file.declarations if node.name in used]
    return file._replace(declarations=tuple(rewritten(node, prune) for node in kept))


def _sites(file: File, *kinds: type) -> Iterator[tuple[Path, Node]]:
    """From `entry` upwards, since what goes from a caller may take whole functions with it."""
    for number, declaration in reversed(list(enumerate(file.declarations))):
        for path, node in walk(declaration):
            if isinstance(node, kinds):
                yield (0, number, *path), node


def _variables(file: File) -> Iterator[tuple[Path, Node]]:
    """Globals and locals, but not parameters."""
    for path, node in _sites(file, tree.Variable, tree.Local):
        if not isinstance(node_at(file, path[:-2]), tree.Function):
            yield path, node


def _statements(file: File) -> Iterator[tuple[Node, Callable[..., File]]]:
    """Each, with the function that gives the file with other statements in its place."""
    for path, block in _sites(file, tree.Block):
        for index in reversed(range(len(block.statements))):
            yield block.statements[index], partial(_spliced, file, path, index, index + 1)


def _spliced(
    file: File,
    path: Path,
    start: int,
    stop: int,
    statements: Sequence[tree.Statement] = (),
    locals: Sequence[tree.Local] = (),
) -> File:
    block = node_at(file, path)
    changed = (*block.statements[:start], *statements, *block.statements[stop:])
    changed = changed or (syntax.NEW_LINE,)  # Many a compiler refuses an empty block.
    result: File = replaced(file, path, syntax.block(changed, (*block.locals, *locals)))
    return result


def _operands(node: Node) -> Sequence[tree.Expression]:
    """The expressions directly inside an expression or a statement."""
    match node:
        case tree.Call():
            return node.arguments
        case tree.If():
            return [branch.condition for branch in node.branches]
    return [part for part in node._values() if isinstance(part, tree.Expression)]


def _assigned_name(node: Node) -> str | None:
    match node:
        case tree.Evaluate(tree.Binary(operator, tree.Name(name))) if operator.kind == ":=":
            return name
    return None


def _substituted(root: Node, name: str, value: tree.Expression) -> Node:
    """With `value` wherever the variable is used, and without its assignments."""

    def unassign(node: Node) -> Node:
        if not isinstance(node, tree.Block):
            return node
        kept = [part for part in node.statements if _assigned_name(part) != name]
        return syntax.block(kept, (local for local in node.locals if local.name != name))

    def substitute(node: Node) -> Node:
        if isinstance(node, tree.Call) and not isinstance(node.callee, tree.Name):
            return node._replace(callee=syntax.name(name))
        return value if isinstance(node, tree.Name) and node.name == name else node

    return rewritten(rewritten(root, unassign), substitute)


def delete_statements(count: int, file: File) -> Iterator[File]:
    """From the end of each block, where nothing later needs what they set up."""
    for path, block in _sites(file, tree.Block):
        for stop in range(len(block.statements), count // 2, -count):
            yield _spliced(file, path, max(0, stop - count), stop)


def delete_declarations(file: File) -> Iterator[File]:
    for path, _ in (*_sites(file, tree.Function), *_variables(file)):
        siblings = node_at(file, path[:-1])
        yield replaced(file, path[:-1], siblings[: path[-1]] + siblings[path[-1] + 1 :])


def unwrap_statements(file: File) -> Iterator[File]:
    """A body takes the place of the statement that holds it."""
    for statement, put in _statements(file):
        match statement:
            case tree.Block(locals, statements):
                yield put(statements, locals)
            case tree.If(branches, otherwise):
                for body in (*(branch.body for branch in branches), otherwise):
                    if isinstance(body, tree.Block):
                        yield put(body.statements, body.locals)
            case tree.DoWhile(tree.Block(locals, statements)):
                yield put(statements, locals)
            case tree.For(counter, first, last=last, body=tree.Block(locals, statements)):
                yield put(statements, locals)
                for value in (first, last):
                    yield put((syntax.assign(counter, value), *statements), locals)


def drop_clauses(file: File) -> Iterator[File]:
    for path, node in _sites(file, tree.If, tree.For, tree.Leave, tree.Variable, tree.Function):
        put = partial(replaced, file, path)
        if isinstance(node, tree.If):
            yield put(node._replace(otherwise=None))
            for branch in node.branches:
                yield put(node._replace(branches=(branch,)))
        elif isinstance(node, tree.For):
            yield put(node._replace(step=None))
            if node.downwards:
                yield put(node._replace(downwards=False, first=node.last, last=node.first))
        elif isinstance(node, tree.Leave):
            yield put(node._replace(level=1))
        elif node.name != "entry":
            yield put(node._replace(public=False))


def expose_values(file: File) -> Iterator[File]:
    """Print a value where it is made, or keep only its effect, and what carries it on can go."""
    for statement, put in _statements(file):
        parts = _operands(statement)
        if isinstance(statement, tree.Evaluate):
            parts = _operands(statement.expression)
            parts = [*parts, *(inner for part in parts for inner in _operands(part))]
        for part in parts:
            if not isinstance(part, (tree.Name, tree.Literal)):
                yield from (put([syntax.show(type, part)]) for type in PRINTERS)
        for part in nodes(tuple(_operands(statement))):
            is_call = isinstance(part, tree.Call) and part.callee.name not in PRINTERS.values()
            is_unary = isinstance(part, (tree.Prefix, tree.Postfix))
            if is_call or (is_unary and part.operator.kind in ("++", "--")):
                yield put([syntax.evaluate(part)])


def simplify_expressions(file: File) -> Iterator[File]:
    for path, node in _sites(file, tree.Expression):
        parent = node_at(file, path[:-1])
        if not isinstance(parent, (tree.Call, tree.Evaluate, tree.Variable)):
            yield from (replaced(file, path, part) for part in (*_operands(node), *_PLAIN_VALUES))


def propagate_values(file: File) -> Iterator[File]:
    """A variable gives way to one of the values that it is given."""
    functions = {node.name for node in file.declarations if isinstance(node, tree.Function)}
    for _, node in _sites(file, tree.Evaluate, tree.Variable):
        if (name := _assigned_name(node)) and name not in functions:
            yield _substituted(file, name, node.expression.right)
        elif isinstance(node, tree.Variable) and not isinstance(node.initialiser, tree.Name):
            value = node.initialiser.value if node.initialiser else 0
            yield _substituted(file, node.name, literal(value))


def scalarise_pointers(file: File) -> Iterator[File]:
    """A pointer becomes a variable that stands for all its elements."""
    for _, variable in _variables(file):
        if variable.type.stars and variable.type.element.is_numeric:
            yield rewritten(file, partial(_scalarised, variable.name))


def _scalarised(pointer: str, node: Node) -> Node:
    match node:
        case tree.Index(tree.Name(name) as base) if name == pointer:
            return base
        case tree.Prefix(star, tree.Name(name) as base) if (star.kind, name) == ("*", pointer):
            return base
        case tree.Reserve(tree.Name(name) as base) if name == pointer:
            return syntax.assign(base, literal(0))
        case tree.Binary(operator, tree.Name(name), tree.Prefix(sign)) if name == pointer:
            is_address = (operator.kind, sign.kind) == (":=", "&")
            return node._replace(right=literal(0)) if is_address else node
        case tree.Local(name=name) if name == pointer:
            return node._replace(type=node.type.element)
        case tree.Variable(name=name) if name == pointer:
            zero = 0 if node.type.element == INTEGER else 0.0
            return node._replace(type=node.type.element, initialiser=literal(zero))
    return node


def merge_variables(file: File) -> Iterator[File]:
    variables = [node for _, node in _variables(file)]
    for index, variable in enumerate(variables):
        alike = [other for other in variables[:index] if other.type == variable.type]
        if alike and variable.name in names_in(file):
            yield _renamed(file, {variable.name: alike[-1].name}, tree.Name)


def _renamed(file: File, names: dict[str, str], *kinds: type) -> File:
    def rename(node: Node) -> Node:
        is_renamed = type(node) in kinds and node.name in names
        return node._replace(name=names[node.name]) if is_renamed else node

    result: File = rewritten(file, rename)
    return result


def renumbered(file: File) -> File:
    """With the serial numbers in its names closed up."""
    declarations = (tree.Variable, tree.Function, tree.Local)
    declared = dict.fromkeys(node.name for _, node in walk(file) if type(node) in declarations)
    numbered = [name for name in declared if name[1:].isdecimal()]
    names = {name: f"{name[0]}{serial}" for serial, name in enumerate(numbered, 1)}
    return _renamed(file, names, tree.Name, *declarations)


def _functions(file: File) -> list[tree.Function]:
    functions = [node for _, node in _sites(file, tree.Function)]
    return [function for function in functions if function.body and function.name != "entry"]


def _calls(root: Node, function: str) -> list[tree.Call]:
    calls = [node for node in nodes(root) if isinstance(node, tree.Call)]
    return [call for call in calls if call.callee.name == function]


def drop_parameters(file: File) -> Iterator[File]:
    """A parameter gives way to what a call passes for it."""
    for function in _functions(file):
        for call in _calls(file, function.name)[:1]:
            for index, argument in reversed(list(enumerate(call.arguments))):
                shorter = rewritten(file, partial(_without_parameter, function.name, index))
                yield _substituted(shorter, function.parameters[index].name, argument)


def _without_parameter(function: str, index: int, node: Node) -> Node:
    if isinstance(node, tree.Function) and node.name == function:
        return node._replace(parameters=node.parameters[:index] + node.parameters[index + 1 :])
    if isinstance(node, tree.Call) and node.callee.name == function:
        return node._replace(arguments=node.arguments[:index] + node.arguments[index + 1 :])
    return node


def simplify_parameters(file: File) -> Iterator[File]:
    """One that must stay becomes an integer, and is given 0."""
    for function in _functions(file):
        for index, parameter in enumerate(function.parameters):
            if parameter.type != INTEGER:
                yield rewritten(file, partial(_with_integer_parameter, function.name, index))


def _with_integer_parameter(function: str, index: int, node: Node) -> Node:
    if isinstance(node, tree.Function) and node.name == function:
        parameter = node.parameters[index]._replace(type=INTEGER)
        return node._replace(parameters=replaced(node.parameters, (index,), parameter))
    if isinstance(node, tree.Call) and node.callee.name == function:
        return node._replace(arguments=replaced(node.arguments, (index,), literal(0)))
    return node


def drop_results(file: File) -> Iterator[File]:
    for function in _functions(file):
        yield rewritten(file, partial(_without_result, function.name))


def _without_result(function: str, node: Node) -> Node:
    if isinstance(node, tree.Function) and node.name == function:
        return node._replace(result=VOID)
    return syntax.evaluate(node.expression.right) if _assigned_name(node) == function else node


def inline_calls(file: File) -> Iterator[File]:
    """The body goes in front of the statement that calls it, and its result becomes a local."""
    functions = {function.name: function for function in _functions(file)}
    for statement, put in _statements(file):
        for call in nodes(tuple(_operands(statement))):
            if isinstance(call, tree.Call) and (function := functions.get(call.callee.name)):
                yield _inlined(function, call, statement, put)


def _inlined(
    function: tree.Function, call: tree.Call, statement: tree.Statement, put: Callable[..., File]
) -> File:
    body: Node = function.body
    for parameter, argument in zip(function.parameters, call.arguments, strict=True):
        body = _substituted(body, parameter.name, argument)
    result = syntax.local(INTEGER if function.result == VOID else function.result, function.name)
    rest = rewritten(statement, lambda node: call.callee if node == call else node)
    is_whole = isinstance(statement, tree.Evaluate) and statement.expression is call
    file = put((*body.statements, *[rest] * (not is_whole)), (*body.locals, result))
    others = tuple(node for node in file.declarations if node.name != function.name)
    return file._replace(declarations=others)


COARSE_EDITS: tuple[Edit, ...] = (
    *(partial(delete_statements, count) for count in (32, 16, 8, 4, 2, 1)),
    unwrap_statements,
)
FINE_EDITS: tuple[Edit, ...] = (
    drop_clauses,
    expose_values,
    simplify_expressions,
    propagate_values,
    drop_parameters,
    simplify_parameters,
    drop_results,
    inline_calls,
    delete_declarations,
    scalarise_pointers,
    merge_variables,
)
