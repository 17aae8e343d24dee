"""Whether control can reach the end of a statement, as far as its shape tells."""

from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.procedural import checked
from diybench.compiler.languages.procedural.types import UNKNOWN


@with_deep_stack
def falls_through(node: checked.Statement | None) -> bool:
    match node:
        case checked.Return() | checked.Break() | checked.Continue():
            return False
        case checked.Block():
            return all(falls_through(statement) for statement in node.statements)
        case checked.If():
            return any(falls_through(body) for body in _bodies(node))
        case checked.While(checked.Constant(value, type)) if value or type == UNKNOWN:
            return _breaks(node.body)
    return True


@with_deep_stack
def _breaks(node: checked.Statement | None) -> bool:
    """Out of the loop that the statement is directly in."""
    match node:
        case checked.Block():
            return any(_breaks(statement) for statement in node.statements)
        case checked.If():
            return any(_breaks(body) for body in _bodies(node))
    return isinstance(node, checked.Break)


def _bodies(node: checked.If) -> list[checked.Statement | None]:
    return [*(branch.body for branch in node.branches), node.otherwise]
