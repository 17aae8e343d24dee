"""Programs that differ from a shrunk one in a single respect: an operator, a place or a type.

None needs to be valid: the prober tests every one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.tree import File
from diybench.compiler.languages.diy.types import INTEGER, NUMBER, STRING, Type
from diybench.conformance.fuzz import syntax
from diybench.conformance.reference.library import PRINTERS
from diybench.conformance.reference.trees import Node, children, nodes, replaced, rewritten, walk

_Value = int | float | bytes
_TYPES: dict[type, Type] = {int: INTEGER, float: NUMBER, bytes: STRING}
_OPERATOR_FAMILIES = (("+", "-", "*", "/", "%"), ("<", ">", "<=", ">=", "=", "<>"), ("&", "|"))
_ENTRY_PARAMETERS = ("argc", "argv", "envp")
_OPPOSITES = {"++": "--", "--": "++"}


def siblings(file: File) -> Iterator[list[File]]:
    """For each operation, the programs that have one of its siblings instead."""
    for path, node in walk(file):
        for others in _siblings_of(node):
            yield [replaced(file, path, other) for other in others]


def _siblings_of(node: Node) -> Iterator[list[Node]]:
    match node:
        case tree.Binary(operator, left, right):
            family = next((kinds for kinds in _OPERATOR_FAMILIES if operator.kind in kinds), ())
            yield [syntax.binary(kind, left, right) for kind in family if kind != operator.kind]
        case tree.Prefix(operator, operand) if operator.kind in _OPPOSITES:
            yield [syntax.prefix(_OPPOSITES[operator.kind], operand)]
            yield [syntax.postfix(operator.kind, operand)]
        case tree.Postfix(operator, operand) if operator.kind in _OPPOSITES:
            yield [syntax.postfix(_OPPOSITES[operator.kind], operand)]
            yield [syntax.prefix(operator.kind, operand)]
        case tree.Prefix(operator, operand) if operator.kind == "-":
            yield [operand]
        case tree.For(downwards=True):
            yield [node._replace(downwards=False, first=node.last, last=node.first)]


def paraphrases(file: File) -> Iterator[File]:
    """The same computation, written in another way or with a variable kept elsewhere."""
    yield rewritten(file, _commuted)
    yield rewritten(file, _with_locals_at_top)
    yield rewritten(file, _with_index)
    yield rewritten(file, _with_star)
    for variable in file.declarations:
        if isinstance(variable, tree.Variable):
            yield _set_in_entry(file, variable, is_local=False)
            yield (local := _set_in_entry(file, variable, is_local=True))
            # This tells having a global from using one.
            unused = variable._replace(name=f"{variable.name}00", initialiser=None, constant=False)
            yield local._replace(declarations=(unused, *local.declarations))


def _commuted(node: Node) -> Node:
    if isinstance(node, tree.Binary) and node.operator.kind in ("+", "*", "=", "<>"):
        return node._replace(left=node.right, right=node.left)
    return node


def _with_locals_at_top(node: Node) -> Node:
    if not (isinstance(node, tree.Function) and node.body):
        return node
    locals = tuple(part for part in nodes(node.body) if isinstance(part, tree.Local))
    body = rewritten(node.body, _without_locals)
    return node._replace(body=body._replace(locals=locals))


def _without_locals(node: Node) -> Node:
    return node._replace(locals=()) if isinstance(node, tree.Block) else node


def _with_index(node: Node) -> Node:
    match node:
        case tree.Prefix(operator, tree.Name(name)) if operator.kind == "*":
            return syntax.index(name, syntax.literal(0))
    return node


def _with_star(node: Node) -> Node:
    match node:
        case tree.Index(pointer, tree.Literal(0)):
            return syntax.prefix("*", pointer)
    return node


def _set_in_entry(file: File, variable: tree.Variable, is_local: bool) -> File:
    value: tree.Expression | None = variable.initialiser
    if isinstance(value, tree.Name):
        value = syntax.prefix("&", value)
    elif isinstance(value, tree.Literal):
        value = syntax.literal(value.value)
    setting = [syntax.assign(syntax.name(variable.name), value)] if value else []
    locals = [syntax.local(variable.type, variable.name)] * is_local
    declarations: list[Node] = []
    for node in file.declarations:
        if isinstance(node, tree.Function) and node.body and node.name == "entry":
            body = syntax.block((*setting, *node.body.statements), (*node.body.locals, *locals))
            declarations.append(node._replace(body=body))
        elif node is not variable:
            declarations.append(node)
        elif not is_local:
            declarations.append(node._replace(initialiser=None, constant=False))
    return file._replace(declarations=tuple(declarations))


def revaluations(file: File) -> Iterator[File]:
    """The program with better values for probing, the best first.

    Shrinking leaves zeros, with which wrong code is often right by luck. And only whole numbers
    can print the same as integers.
    """
    whole = _with_literals(file, _rounded_up)
    yield _with_literals(whole, lambda value: type(value)(2) if value == 0 else value)
    yield whole
    yield file


def _rounded_up(value: _Value) -> _Value:
    return float(math.ceil(value)) if isinstance(value, float) else value


def _with_literals(node: Node, change: Callable[[_Value], _Value]) -> Node:
    """Indices, sizes and the exit status stay as they are."""
    match node:
        case tree.Literal(value):
            return node._replace(value=change(value))
        case tree.Index() | tree.Reserve() | tree.Binary(left=tree.Name("entry")):
            return node
    for index, child in children(node):
        node = replaced(node, (index,), _with_literals(child, change))
    return node


def retypings(file: File) -> Iterator[File]:
    """The same program on another type. It is printed as that type, or compared as before."""
    values = [node.value for node in nodes(file) if isinstance(node, tree.Literal)]
    types = {_TYPES[type(value)] for value in values}
    declared = (node for node in nodes(file) if isinstance(node, (tree.Local, tree.Variable)))
    types |= {Type(node.type.base) for node in declared if node.name not in _ENTRY_PARAMETERS}
    old = next((kind for kind in (NUMBER, STRING) if kind in types), INTEGER)
    texts = sorted({value for value in values if isinstance(value, bytes)})

    def convert(new: Type, value: _Value) -> _Value:
        if _TYPES[type(value)] != old:
            return value
        return _as_type(texts.index(value) if isinstance(value, bytes) else value, new)

    for new in _TYPES.values():
        if new != old:
            converted = _with_literals(file, partial(convert, new))
            retyped = rewritten(converted, partial(_declared_as, old, new))
            yield rewritten(retyped, partial(_printed_as, old, new))
            yield retyped
            if new == STRING:
                # The manual does not say which true value their comparison gives. Either of
                # these ways round that may itself be known to fail.
                yield rewritten(retyped, partial(_with_printed_test, _through_else))
                yield rewritten(retyped, partial(_with_printed_test, _through_not))


def _with_printed_test(show: Callable[[tree.Binary], tree.Statement], node: Node) -> Node:
    match node:
        case tree.Evaluate(tree.Call(tree.Name("printi"), (tree.Binary() as test,))):
            return show(test)
    return node


def _through_else(test: tree.Binary) -> tree.Statement:
    yes, no = (syntax.block([syntax.show(INTEGER, syntax.literal(truth))]) for truth in (1, 0))
    return syntax.when(test, yes)._replace(otherwise=no)


def _through_not(test: tree.Binary) -> tree.Statement:
    return syntax.show(INTEGER, syntax.prefix("~", syntax.prefix("~", test)))


def _declared_as(old: Type, new: Type, node: Node) -> Node:
    def changed(type: Type) -> Type:
        return type._replace(base=new.base) if type.base == old.base else type

    match node:
        case tree.Local() | tree.Variable() if node.name not in _ENTRY_PARAMETERS:
            return node._replace(type=changed(node.type))
        case tree.Function() if node.name != "entry":
            return node._replace(result=changed(node.result))
    return node


def _as_type(value: float, type: Type) -> _Value:
    if type == STRING:
        return bytes([ord("a") + int(value) % 26])
    return float(value) if type == NUMBER else int(value)


def _printed_as(old: Type, new: Type, node: Node) -> Node:
    is_printer = isinstance(node, tree.Name) and node.name == PRINTERS[old]
    return syntax.name(PRINTERS[new]) if is_printer else node
