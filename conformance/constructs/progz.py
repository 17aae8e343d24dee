"""The constructs of progz, and of the stack machine's assembly."""

from __future__ import annotations

from collections.abc import Iterator

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.progz import tree
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.languages.vm.instructions import Program
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import (
    Construct,
    Uses,
    common,
    detail,
    notable,
    plain,
    record,
    visits,
)
from diybench.conformance.constructs.tokens import record_tokens
from diybench.conformance.reference.trees import Node

_SCAFFOLDING = frozenset(
    {"start", "stop", "pushi", "pushs", "pushg", "storeg", "writei", "writes", "jump", "jz"}
    | {"add", "sub", "mul"}
)


def uses_in(source: Source, language: str) -> Uses:
    """Of a .progz or a .vm file."""
    front_end = LANGUAGES[language].front_end()
    program = front_end.analyse(Reporter(source))
    uses: Uses = {}
    record_tokens(uses, front_end.tokenize(Reporter(source)), source)
    if isinstance(program, Program):
        for instruction in program.instructions:
            line = source.line_number(instruction.span.start)
            level = common if instruction.name in _SCAFFOLDING else notable
            record(uses, [level(f"`{instruction.name}`")], line)
    else:
        for node, parent, _ in visits(program):
            record(uses, _constructs(node, parent), source.line_number(node.span.start))
    return uses


def _constructs(node: Node, parent: Node) -> Iterator[Construct]:
    match node:
        case tree.Cell(_, indices) if indices:
            is_stored = isinstance(parent, (tree.Assign, tree.Read)) and parent.target is node
            yield notable("indexing an array")
            yield detail(f"{'storing into' if is_stored else 'reading'} an element of an array")
            if len(indices) > 1:
                yield notable("indexing with several indices")
        case tree.Binary(operator):
            yield (notable if operator.text in "/%&|" else common)(f"`{operator.text}`")
            if isinstance(parent, tree.Binary):
                yield common("several operators without parentheses")
        case tree.Literal(value) if value < 0:
            yield notable("a negative literal")
        case tree.WriteInteger():
            yield plain("writing an integer")
        case tree.WriteText():
            yield plain("writing a string")
        case tree.Read():
            yield notable("reading input")
        case tree.Assign():
            yield plain("an assignment")
        case tree.If(otherwise=otherwise):
            yield common("a conditional")
            if otherwise:
                yield notable("a conditional with two branches")
        case tree.While():
            yield notable("a loop")
        case tree.Call():
            yield notable("calling a function")
        case tree.Block(()):
            yield notable("a block with no statements")
        case tree.Variable(_, dimensions, initialiser):
            yield common("declaring an array") if dimensions else plain("declaring a variable")
            if initialiser:
                yield notable(f"{'an array' if dimensions else 'a variable'} with an initialiser")
