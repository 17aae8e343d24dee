"""A program that a compiler gets wrong: how it fails, which others are like it, and its case."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.diy import analyse, checked
from diybench.compiler.languages.diy.types import STRING
from diybench.conformance.cases import EXACT, RULING
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.generator import Program
from diybench.conformance.fuzz.printer import own_lines
from diybench.conformance.reference.trees import Node, nodes
from diybench.conformance.runner.compilers import Compiler
from diybench.conformance.runner.outputs import as_text
from diybench.conformance.runner.results import Result, Verdict

_WRONG_RUNS = frozenset(
    {
        Verdict.WRONG_OUTPUT,
        Verdict.WRONG_STATUS,
        Verdict.FAULT,
        Verdict.TIME_OUT,
        Verdict.OUTPUT_FLOOD,
    }
)
# Quotations, and words with a digit: line numbers, addresses, labels and the generator's names.
_PARTICULARS = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|\w*\d\w*""")
_COMPLAINT = re.compile(r"erro|exception|assert|panic", re.IGNORECASE)


class Finding(NamedTuple):
    seed: int
    compiler: Compiler
    program: Program
    result: Result
    is_shrunk: bool = False
    duplicates: tuple[int, ...] = ()
    """The seeds of other programs that seem to show the same bug."""

    @property
    def lines(self) -> int:
        """Apart from library declarations."""
        return len(own_lines(syntax.read(self.program.source)))

    @property
    def file_name(self) -> str:
        return f"{self.result.verdict.name.lower()}_{self.seed}.diy"

    @property
    def case_text(self) -> str:
        """The source file of a conformance case, whose .out file is `program.expected.stdout`."""
        expected = self.program.expected
        tags = [RULING] * bool(expected.rulings)
        tags += [EXACT] * (as_text(expected.stdout) != expected.stdout)
        comments = [f"Found by diybench fuzz, from seed {self.seed}."]
        comments += [f"tags: {', '.join(tags)}"] * bool(tags)
        comments += [f"exit: {expected.status}"] * bool(expected.status)
        return "".join(f"== {comment}\n" for comment in comments) + self.program.source.text


def symptom(result: Result) -> tuple[Verdict, str]:
    """What stays the same while two programs fail in the same way."""
    if result.verdict in _WRONG_RUNS:
        return result.verdict, str(result.stop.signal) if result.stop else ""
    said = [each.message for each in result.diagnostics] or result.log.strip().splitlines()
    if result.verdict is Verdict.COMPILER_CRASHED:
        said.reverse()  # A dying process explains itself last.
    complaint = next(filter(_COMPLAINT.search, said), said[0] if said else "")
    return result.verdict, _PARTICULARS.sub("", f"{result.message}: {complaint}")


def grouped(findings: Iterable[Finding]) -> list[Finding]:
    """One for each likely bug, by seed.

    Where a failure names its cause, that tells bugs apart. Otherwise the programs must: a shrunk
    one holds little but what its bug needs, so one that fails like a simpler one, and holds all the
    constructs of that one, is taken for a duplicate of it.
    """
    described = [(_traits(finding), finding) for finding in findings]
    described.sort(key=lambda each: (len(each[0]), each[1].lines, each[1].seed))
    groups: dict[frozenset[object], Finding] = {}
    for traits, finding in described:
        if simpler := next((each for each in groups if each <= traits), None):
            first = groups[simpler]
            groups[simpler] = first._replace(duplicates=(*first.duplicates, finding.seed))
        else:
            groups[traits] = finding
    leaders = [each._replace(duplicates=tuple(sorted(each.duplicates))) for each in groups.values()]
    return sorted(leaders, key=lambda each: each.seed)


def _traits(finding: Finding) -> frozenset[object]:
    if not finding.is_shrunk:
        return frozenset({finding.seed})
    if _names_its_cause(finding):
        return frozenset({symptom(finding.result)})
    # One piece of wrong code may print nonsense in one program, and fault or spin in another.
    failure = "run" if finding.result.verdict in _WRONG_RUNS else symptom(finding.result)
    constructs = map(_construct, nodes(analyse(Reporter(finding.program.source)).definitions))
    return frozenset({finding.compiler.name, failure, *filter(None, constructs)})


def _names_its_cause(finding: Finding) -> bool:
    """A rejection does not: "syntax error" may be said of anything."""
    result = finding.result
    if result.verdict is Verdict.COMPILER_CRASHED:
        return finding.compiler.is_ours or bool(_COMPLAINT.search(result.log))
    return result.verdict in (Verdict.BAD_ASSEMBLY, Verdict.LINK_ERROR) and bool(result.diagnostics)


def _construct(node: Node) -> object:
    """None for what nearly every program needs just to show a value."""
    match node:
        case checked.Binary() | checked.Unary():
            operand = node.left if isinstance(node, checked.Binary) else node.operand
            is_sign = isinstance(node, checked.Unary) and isinstance(operand, checked.Constant)
            if is_sign and node.operator == "-":
                return None
            return type(node), None if operand.type == STRING else node.operator, operand.type
        case checked.Call(checked.FunctionAddress(function)):
            return checked.Call if function.defined else None
        case checked.Call():
            return checked.Call, checked.Variable
        case checked.Element(pointer):
            return checked.Element, pointer.type
        case checked.Convert() | checked.AddressOf() | checked.Increment() | checked.Logical():
            return type(node), node.type
        case checked.If() | checked.For() | checked.DoWhile() | checked.Reserve():
            return type(node)
        case checked.Break() | checked.Continue():
            return type(node)
    return None
