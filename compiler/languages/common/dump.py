"""Tokens and syntax trees as text, for `compile --emit`."""

from collections.abc import Iterable
from enum import Enum

from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.common.tree import Syntax
from diybench.compiler.source import Source, Span

_MAX_INDENT = 40  # Or a long sum would print in quadratic space.


def format_tokens(tokens: Iterable[Token], source: Source) -> str:
    rows = []
    for token in tokens:
        line = source.line_number(token.span.start)
        place = f"{line}:{token.span.start - source.line_span(line).start + 1}"
        is_class = len(token.kind) > 2 and token.kind[0] == "<" and token.kind[1].isalpha()
        kind = token.kind[1:-1] if is_class else "keyword" if token.kind[0].isalpha() else "symbol"
        text = token.text.replace("\n", "\\n") or ("" if is_class else f"{token.kind} (implied)")
        rows.append(f"{place:<8} {kind:<9} {text}".rstrip() + "\n")
    return "".join(rows)


def format_tree(root: Syntax, source: Source) -> str:
    """One node a line, with its plain fields beside it and its children below."""
    rows = []
    pending = [(0, "", root)]
    while pending:
        depth, label, node = pending.pop()
        words = [f"{label}{type(node).__name__}"]
        children = []
        for field in node._fields:
            value = getattr(node, field)
            if isinstance(value, Span):
                if field == "span":
                    words.insert(1, f"(line {source.line_number(value.start)})")
            elif isinstance(value, Syntax):
                children.append((depth + 1, f"{field}: ", value))
            elif type(value) is tuple:
                children += [(depth + 1, f"{field}[{i}]: ", item) for i, item in enumerate(value)]
            elif value is not None and value is not False:
                words.append(field if value is True else f"{field}={_format_leaf(value)}")
        rows.append("  " * min(depth, _MAX_INDENT) + " ".join(words) + "\n")
        pending += reversed(children)
    return "".join(rows)


def _format_leaf(value: object) -> str:
    match value:
        case Token():
            return value.text
        case bytes():
            return repr(value.decode(errors="backslashreplace"))
        case Enum():
            return value.name.lower()
    return str(value)
