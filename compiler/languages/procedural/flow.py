"""Whether control can reach the end of a statement, as far as its shape tells.

Lists stand where `any` and `all` would, for the reason that frontend/depth.py gives.
"""

from __future__ import annotations

from diybench.compiler.languages.procedural import checked
from diybench.compiler.languages.procedural.types import UNKNOWN


def falls_through(node: checked.Statement | None) -> bool:
    match node:
        case checked.Return() | checked.Break() | checked.Continue():
            return False
        case checked.Block():
            return False not in [falls_through(statement) for statement in node.statements]
        case checked.If():
            return True in [falls_through(body) for body in _bodies(node)]
        case checked.While(checked.Constant(value, type)) if value or type == UNKNOWN:
            return _breaks(node.body)
    return True


def _breaks(node: checked.Statement | None) -> bool:
    """Out of the loop that the statement is directly in."""
    match node:
        case checked.Block():
            return True in [_breaks(statement) for statement in node.statements]
        case checked.If():
            return True in [_breaks(body) for body in _bodies(node)]
    return isinstance(node, checked.Break)


def _bodies(node: checked.If) -> list[checked.Statement | None]:
    return [*(branch.body for branch in node.branches), node.otherwise]
