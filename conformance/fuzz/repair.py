"""Strikes out the lines of a draft that a test must not hold.

They are those that overflow, round or rely on a ruling, and those with a construct that the
compiler is already known to get wrong. What depended on them goes in the rounds that follow.
"""

from __future__ import annotations

from collections.abc import Set

from diybench.compiler.diagnostics import CompileError
from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.types import INTEGER, NUMBER, Type
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import Construct
from diybench.conformance.constructs.diy import Reading
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.printer import to_source
from diybench.conformance.fuzz.program import Program
from diybench.conformance.reference.interpreter import TooLong, predict
from diybench.conformance.reference.memory import Unpredictable
from diybench.conformance.reference.trees import Node, nodes, rewritten

_MOST_ROUNDS, _MOST_STEERED_ROUNDS = 6, 12
_STAND_INS = {INTEGER: syntax.literal(3), NUMBER: syntax.literal(1.5)}


def repaired(source: Source, rulings: bool, avoided: Set[Construct]) -> Program | None:
    """None when the draft is past repair."""
    for _ in range(_MOST_STEERED_ROUNDS if avoided else _MOST_ROUNDS):
        astray: set[int] = set()
        reading = None
        try:
            reading = Reading(source) if avoided else None
            expected = reading.run() if reading else predict(source)
            astray.update(reliance.line for reliance in expected.reliances if not rulings)
        except TooLong:
            return None
        except Unpredictable as error:
            astray.add(error.line)
        except CompileError as error:
            if not avoided:
                raise
            astray.update(diagnostic.line for diagnostic in error.diagnostics)
        if reading:
            astray.update(*(reading.uses.get(construct, ()) for construct in avoided))
        if not astray:
            return Program(source, expected)
        source = _Striker(source, astray, is_steered=bool(avoided)).struck()
    return None


class _Striker:
    def __init__(self, source: Source, lines: set[int], is_steered: bool) -> None:
        self._source = source
        self._lines = lines
        self._is_steered = is_steered
        self._file = syntax.read(source)
        self._types: dict[str, Type] = {
            node.name: node.result if isinstance(node, tree.Function) else node.type
            for node in nodes(self._file)
            if isinstance(node, (tree.Local, tree.Variable, tree.Function))
        }
        self._unset_pointers: set[str] = set()

    def struck(self) -> Source:
        file = rewritten(self._file, self._strike_in_block)
        kept = (node for node in file.declarations if not self._is_astray(node))
        return to_source(file._replace(declarations=tuple(kept)))

    def _is_astray(self, node: Node) -> bool:
        heads: list[Node] = [node]
        if isinstance(node, tree.If):
            heads += node.branches
        elif isinstance(node, tree.DoWhile):
            heads.append(node.condition)
        return any(self._source.line_number(head.span.start) in self._lines for head in heads)

    def _strike_in_block(self, node: Node) -> Node:
        if not isinstance(node, tree.Block):
            return node
        statements: list[tree.Statement] = []
        for statement in node.statements:
            if not self._is_astray(statement):
                statements.append(statement)
            elif self._is_steered:
                statements += self._stand_in(statement)
        if self._is_steered and not statements:
            statements.append(syntax.NEW_LINE)
        # Without its declaration, all the uses of a pointer go in one round.
        locals = (
            local
            for local in node.locals
            if not self._is_astray(local) and local.name not in self._unset_pointers
        )
        return node._replace(locals=tuple(locals), statements=tuple(statements))

    def _stand_in(self, statement: tree.Statement) -> list[tree.Statement]:
        """A variable that is left unset would take much of the program with it."""
        match statement:
            case tree.Reserve(tree.Name(name)):
                self._unset_pointers.add(name)
            case tree.Evaluate(tree.Binary(operator, tree.Name(name) as variable, value)):
                if operator.kind != ":=" or name not in self._types:
                    return []
                if self._types[name].is_pointer:
                    self._unset_pointers.add(name)
                elif self._types[name] in _STAND_INS and not isinstance(value, tree.Literal):
                    return [syntax.assign(variable, _STAND_INS[self._types[name]])]
        return []
