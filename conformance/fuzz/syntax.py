"""Makes the front end's syntax trees without any text, for the generator and the reducer.

These trees have no Parenthesised nodes, a Block for every body, and no library declarations.
The printer supplies whatever the text needs.
"""

from __future__ import annotations

from collections.abc import Iterable

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.parser import parse
from diybench.compiler.languages.diy.types import Type
from diybench.compiler.source import Source, Span
from diybench.conformance.reference.library import PRINTERS, ROUTINES
from diybench.conformance.reference.trees import Node, nodes, rewritten

NOWHERE = Span(0, 0)


def literal(value: int | float | bytes) -> tree.Expression:
    if isinstance(value, bytes) or value >= 0:
        return tree.Literal(value, NOWHERE)
    if value == -(2**31):  # Too large for a literal without its sign.
        return binary("-", literal(value + 1), literal(1))
    return prefix("-", literal(-value))


def name(text: str) -> tree.Name:
    return tree.Name(text, NOWHERE)


def index(base: str, offset: tree.Expression) -> tree.Index:
    return tree.Index(name(base), offset, NOWHERE)


def call(function: str, *arguments: tree.Expression) -> tree.Call:
    return tree.Call(name(function), arguments, NOWHERE)


def prefix(operator: str, operand: tree.Expression) -> tree.Prefix:
    return tree.Prefix(Token(operator, operator, NOWHERE), operand, NOWHERE)


def postfix(operator: str, operand: tree.Expression) -> tree.Postfix:
    return tree.Postfix(Token(operator, operator, NOWHERE), operand, NOWHERE)


def binary(operator: str, left: tree.Expression, right: tree.Expression) -> tree.Binary:
    return tree.Binary(Token(operator, operator, NOWHERE), left, right, NOWHERE)


def evaluate(expression: tree.Expression) -> tree.Evaluate:
    return tree.Evaluate(expression, NOWHERE)


NEW_LINE = evaluate(call("println"))


def assign(place: tree.Expression, value: tree.Expression) -> tree.Evaluate:
    return evaluate(binary(":=", place, value))


def show(type: Type, value: tree.Expression) -> tree.Evaluate:
    return evaluate(call(PRINTERS[type], value))


def local(type: Type, name: str) -> tree.Local:
    return tree.Local(type, name, NOWHERE)


def block(statements: Iterable[tree.Statement], locals: Iterable[tree.Local] = ()) -> tree.Block:
    return tree.Block(tuple(locals), tuple(statements), NOWHERE)


def when(condition: tree.Expression, body: tree.Block) -> tree.If:
    return tree.If((tree.Branch(condition, body, NOWHERE),), None, NOWHERE)


def names_in(root: Node) -> set[str]:
    """Those that are used, and not those that are only declared."""
    return {node.name for node in nodes(root) if isinstance(node, tree.Name)}


def read(source: Source) -> tree.File:
    """The tree of a valid program, with its spans."""
    file: tree.File = rewritten(parse(Reporter(source)), _normal_form)
    own = tuple(node for node in file.declarations if not _is_library_routine(node))
    return file._replace(declarations=own)


def _is_library_routine(node: tree.Variable | tree.Function) -> bool:
    return isinstance(node, tree.Function) and node.body is None and node.name in ROUTINES


def _normal_form(node: Node) -> Node:
    match node:
        case tree.Parenthesised():
            return node.inner
        case tree.Branch() | tree.DoWhile() | tree.For():
            return node._replace(body=_as_block(node.body))
        case tree.If() if node.otherwise:
            return node._replace(otherwise=_as_block(node.otherwise))
    return node


def _as_block(statement: tree.Statement) -> tree.Block:
    return statement if isinstance(statement, tree.Block) else block([statement])
