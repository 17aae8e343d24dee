"""The constructs that the checker discards: comments, line breaks, grouping and declarations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from diybench.compiler.languages.common.tokens import STRING, Token
from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.expression_parser import PRECEDENCE
from diybench.compiler.languages.diy.types import FUNCTION_POINTER, INTEGER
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
from diybench.conformance.constructs.tokens import record_tokens
from diybench.conformance.reference.library import PRINTERS
from diybench.conformance.reference.trees import Node

_OPERATOR_CLASSES = {
    PRECEDENCE.levels[operator]: name
    for operator, name in {
        "*": "a product",
        "+": "a sum",
        "<": "a comparison",
        "=": "an equality",
        "&": "`&`",
        "|": "`|`",
    }.items()
}
_COMMENT = re.compile(r"==.*|=<(?s:.*)=>")
_ENDS_NO_STATEMENT = frozenset({";", "{", "}"})


def record_written(uses: Uses, source: Source, tokens: list[Token], file: tree.File) -> None:
    record_tokens(uses, tokens, source)
    _record_layout(uses, source, tokens)
    defined = {node.name for node in file.declarations if _is_definition(node)}
    declared: set[str] = set()
    for node in file.declarations:
        line = source.line_number(node.span.start)
        record(uses, _declaration(node, node.name in declared, node.name in defined), line)
        declared.add(node.name)
    for node, parent, _ in visits(file):
        if constructs := list(_syntax(node, parent)):
            record(uses, constructs, source.line_number(node.span.start))


def _record_layout(uses: Uses, source: Source, tokens: list[Token]) -> None:
    text = source.text
    if "=<" in text[: tokens[0].span.start]:
        _record_comments(uses, source, 0, tokens[0].span.start)
    for token, following in pairwise(tokens):
        gap = text[token.span.end : following.span.start]
        if gap.strip(" ") or token.kind in (STRING, "!"):
            _record_comments(uses, source, token.span.end, following.span.start)
            record(uses, _layout(token, gap, following), source.line_number(token.span.end))
    if not text.endswith("\n"):
        record(uses, [notable("a file with no line break at its end")], text.count("\n") + 1)


def _record_comments(uses: Uses, source: Source, start: int, end: int) -> None:
    for match in _COMMENT.finditer(source.text, start, end):
        record(uses, _comment(match[0]), source.line_number(match.start()))


def _comment(comment: str) -> Iterator[Construct]:
    if comment.startswith("=<"):
        yield notable("a `=< =>` comment")
        if re.match(r"(?s)=<(?:(?!=>).)*=<", comment):
            yield detail("a nested comment")
        if '"' in comment:
            yield detail("a quote inside a `=< =>` comment")
    elif re.search("=<|=>", comment[2:]):
        yield notable("`=<` or `=>` inside a `==` comment")


def _layout(token: Token, gap: str, following: Token) -> Iterator[Construct]:
    if token.kind == "!" and following.kind == ";" and not following.text:
        yield notable("a line that ends in `!`")
    if token.kind == STRING and re.search("==|=<|=>", token.text):
        yield notable("a comment mark inside a string")
    if gap.lstrip(" \t").startswith("=="):
        yield notable("a comment at the end of a line of code")
    if "\t" in gap:
        yield common("a tab between tokens")
    if "\n" in gap and token.kind not in _ENDS_NO_STATEMENT:
        if token.kind in ("then", "else", "do"):
            yield common(f"a line break after `{token.kind}`")
        else:
            yield notable("a statement over several lines")


def _is_definition(node: tree.Variable | tree.Function) -> bool:
    return (node.body if isinstance(node, tree.Function) else node.initialiser) is not None


def _declaration(
    node: tree.Variable | tree.Function, is_repeated: bool, is_defined: bool
) -> Iterator[Construct]:
    kind = "function" if isinstance(node, tree.Function) else "variable"
    if not _is_definition(node) and is_repeated:
        yield notable(f"declaring a {kind} again")
    elif not _is_definition(node) and is_defined:
        yield notable(f"a forward declaration of a {kind}")
    elif node.public and _is_definition(node) and node.name != "entry":
        yield common(f"exporting a {kind}")
    if isinstance(node, tree.Variable):
        yield from _global(node, is_defined)
    elif node.body and node.name == "entry":
        if len(node.parameters) < 3:
            yield notable("an `entry` with fewer than three parameters")
    elif node.body:
        yield common("defining a function")
        yield (common if not node.result.stars else notable)(f"{a(node.result)} function")
        if len(node.parameters) > 4:
            yield notable("a function with many parameters")


def _global(node: tree.Variable, is_defined: bool) -> Iterator[Construct]:
    yield common("a global variable")
    if node.constant:
        yield notable("a `const` global")
    if node.constant_text:
        yield notable("a `const` string literal")
    match node.initialiser:
        case None if not is_defined:
            yield notable("importing a variable" if node.public else "a global with no initialiser")
            if not node.public:
                yield detail(f"a global {named(node.type)} with no initialiser")
        case tree.Name():
            yield notable("a global pointer with an initialiser")
        case tree.Literal(value):
            level = common if node.type == INTEGER else notable
            yield level(f"a global {node.type} with an initialiser")
            if not isinstance(value, bytes) and value < 0:
                yield notable("a negative initialiser")
    if node.type == FUNCTION_POINTER:
        yield notable("the type `void *`")


def _syntax(node: Node, parent: Node) -> Iterator[Construct]:
    match node:
        case tree.Binary():
            yield from _grouping(node)
        case tree.Prefix(operator, tree.Binary()) if operator.kind == "~":
            yield notable("`~` before a comparison or a sum, without parentheses")
        case tree.Prefix(_, tree.Prefix() | tree.Postfix()):
            yield notable("two unary operators on one operand")
        case tree.Parenthesised():
            yield plain("parentheses")
        case tree.Call(callee) if callee.name in PRINTERS.values() or callee.name == "println":
            is_plain = callee.name in ("printi", "println")
            yield (plain if is_plain else common)(f"calling `{callee.name}`")
        case tree.Local(type) if type == FUNCTION_POINTER:
            yield notable("the type `void *`")
        case tree.Block():
            yield from _block(node, parent)
        case tree.If(branches, otherwise):
            yield common("`if`")
            if otherwise or len(branches) > 1:
                yield notable("`else`")
            if isinstance(parent, tree.Branch):
                yield common("`if` straight after `then`")
            if len(branches) > 1:
                yield detail("`else if`")
        case tree.Branch(_, tree.If(otherwise=otherwise)) if otherwise:
            yield detail("a dangling `else`")
        case tree.For():
            yield notable("a `for` loop")
            yield detail("`downto`" if node.downwards else "`upto`")
            if node.step:
                yield notable("a `for` with a `step`")
                yield detail(f"`{'downto' if node.downwards else 'upto'}` with a `step`")
        case tree.Leave(keyword, level):
            yield notable(f"`{keyword}`")
            if level > 1:
                yield notable(f"`{keyword}` with a level above 1")


def _block(node: tree.Block, parent: Node) -> Iterator[Construct]:
    if not node.statements:
        is_semicolon = node.span.end - node.span.start < 2
        yield notable("an empty statement" if is_semicolon else "a block with no statements")
    elif isinstance(node.statements[0], tree.Leave):
        yield notable("a block of only `break` or `continue`")
    if isinstance(parent, tree.Block):
        yield common("a block as a statement")
    if node.locals and not isinstance(parent, tree.Function):
        yield notable("a variable of an inner block")


def _grouping(node: tree.Binary) -> Iterator[Construct]:
    outer = _OPERATOR_CLASSES.get(PRECEDENCE.levels[node.operator.kind])
    for operand in (node.left, node.right):
        if outer and isinstance(operand, tree.Binary):
            inner = _OPERATOR_CLASSES.get(PRECEDENCE.levels[operand.operator.kind])
            if inner != outer:
                yield common(f"{inner} inside {outer}, without parentheses")
            elif operand.operator.kind not in "+*&|" or operand.operator.kind != node.operator.kind:
                yield common("a chain of operators that group from the left")
