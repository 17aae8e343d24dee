"""Shows what to fix in a compiler: its causes, the rules that it breaks, and what is left over."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from diybench.compiler.diagnostics.suggest import clipped, plural
from diybench.conformance.causes.diagnosis import Cause, Diagnosis, Example, Rule, common_causes
from diybench.conformance.runner.results import Report, Result, Verdict
from diybench.conformance.runner.symptoms import complaint_of
from diybench.reports.terminal import PLAIN, Paint, printable

MOST_EXAMPLE_LINES = 15
_MOST_EXAMPLES, _MOST_RULES, _MOST_NAMES = 10, 15, 8
_LINES_BEFORE_MARK = 5
_MOST_COLUMNS = 110


class Row(NamedTuple):
    number: int
    text: str
    is_marked: bool


def render_causes(report: Report, is_class: bool, is_verbose: bool, paint: Paint = PLAIN) -> str:
    """Of a class, only what its compilers share, unless it is verbose."""
    if is_class and not is_verbose:
        return "\n".join(_shared(report.diagnoses, paint))
    parts = []
    for compiler, diagnosis in report.diagnoses.items():
        if is_class:
            parts.append(paint("bold", printable(compiler)))
        results = {result.name: result for result in report.results_of(compiler)}
        parts += ("\n".join(part) for part in _parts(diagnosis, results, paint, is_verbose))
    return "\n\n".join(parts)


def coverage(diagnosis: Diagnosis) -> str:
    explained = sum(len(cause.cases) for cause in diagnosis.causes)
    failing = explained + len(diagnosis.programs) + len(diagnosis.ungrouped)
    verb = "explains" if len(diagnosis.causes) == 1 else "explain"
    causes = plural(len(diagnosis.causes), "cause")
    return f"{causes} {verb} {explained:,} of {plural(failing, 'failing valid case')}"


def outcome(cause: Cause) -> str:
    others = f"; it works in {plural(cause.passing, 'other')}" if cause.passing else ""
    return cause.verdict + others


def origin(example: Example) -> str:
    return f"{'shrunk from' if example.is_shrunk else 'as in'} {example.case}"


def rows_of(example: Example, most: int | None = None) -> list[Row]:
    """Of a program with more than `most` lines, those round the first that is marked."""
    rows = [
        Row(number, text.expandtabs(4), number in example.marked)
        for number, text in enumerate(example.source.split("\n"), example.first_line)
    ]
    if most is None or len(rows) <= most:
        return rows
    rows = [row for row in rows if row.text.strip()]
    first_marked = next((index for index, row in enumerate(rows) if row.is_marked), 0)
    start = max(0, min(first_marked - _LINES_BEFORE_MARK, len(rows) - most))
    return rows[start : start + most]


def remark(rule: Rule) -> str:
    """What a rule's title and line leave unsaid."""
    notes = [plural(len(rule.cases), "case")] * (len(rule.cases) > 1)
    if rule.verdict not in (Verdict.WRONGLY_ACCEPTED.value, Verdict.LEFT_OUTPUT.value):
        notes.append(rule.verdict)
    return ", ".join(notes)


def listing(heading: str, rows: Sequence[str], most: int | None, paint: Paint) -> list[str]:
    shown = [f"  {row}" for row in rows[:most]]
    if more := len(rows) - len(shown):
        shown.append(f"  and {more:,} more, which -v lists")
    return [paint("bold", heading), *shown]


def _parts(
    diagnosis: Diagnosis, results: Mapping[str, Result], paint: Paint, is_verbose: bool
) -> Iterator[Sequence[str]]:
    def first(most: int) -> int | None:
        return None if is_verbose else most

    if causes := diagnosis.causes:
        yield [paint("bold", f"What to fix: {coverage(diagnosis)}")]
        detailed = causes[: first(_MOST_EXAMPLES)]
        for rank, cause in enumerate(detailed, 1):
            details = [*_details(cause, paint)]
            details += [f"blocks {printable(name)}" for name in cause.cases if is_verbose]
            yield [_heading(rank, cause, paint), *(f"    {line}" for line in details)]
        if rest := list(enumerate(causes, 1))[len(detailed) :]:
            yield [_heading(rank, cause, paint) for rank, cause in rest]
    if rules := [_rule(rule, paint) for rule in diagnosis.rules]:
        cases = plural(sum(len(rule.cases) for rule in diagnosis.rules), "invalid case")
        yield listing(f"Rules to enforce: {cases}", rules, first(_MOST_RULES), paint)
    for heading, names in diagnosis.leftovers():
        rows = [printable(name) + _in_brief(results.get(name), paint) for name in names]
        yield listing(f"{heading}: {plural(len(names), 'case')}", rows, first(_MOST_NAMES), paint)


def _in_brief(result: Result | None, paint: Paint) -> str:
    if result is None:
        return ""
    complaint = "" if result.verdict is Verdict.WRONG_OUTPUT else complaint_of(result)
    words = ": ".join(filter(None, (result.verdict.value, result.purpose or complaint)))
    return f"  {paint('dim', _clipped(words))}"


def _heading(rank: int, cause: Cause, paint: Paint) -> str:
    title = paint("red", printable(cause.title))
    return f"{rank:>2}. {title}: {plural(len(cause.cases), 'case')} ({printable(outcome(cause))})"


def _details(cause: Cause, paint: Paint) -> Iterator[str]:
    if example := cause.example:
        rows = rows_of(example, MOST_EXAMPLE_LINES)
        is_whole = len(rows) >= sum(bool(row.text.strip()) for row in rows_of(example))
        yield paint("dim", printable(origin(example)) + ("" if is_whole else ", in part") + ":")
        for number, text, is_marked in rows:
            margin = f"{'>' if is_marked else ' '}{number:>3} |"
            yield f"{paint('yellow' if is_marked else 'dim', margin)} {_clipped(text)}".rstrip()
        yield f"expected: {printable(example.expected)}"
        yield f"actual:   {printable(example.actual)}"
    if cause.reason:
        yield f"likely reason: {printable(cause.reason)}"
    if cause.hint:
        yield f"hint:     {printable(cause.hint)}"


def _rule(rule: Rule, paint: Paint) -> str:
    note = f" ({remark(rule)})" if remark(rule) else ""
    line = f"  {paint('dim', _clipped(rule.line))}" if rule.line else ""
    return f"[ ] {printable(rule.title + note)}{line}"


def _clipped(text: str) -> str:
    return printable(clipped(text, _MOST_COLUMNS))


def _shared(diagnoses: Mapping[str, Diagnosis], paint: Paint) -> Iterator[str]:
    if causes := common_causes(diagnoses)[:_MOST_EXAMPLES]:
        yield paint("bold", "The commonest causes; -v shows those of each compiler")
    for rank, (title, compilers, cases) in enumerate(causes, 1):
        spread = f"{plural(len(compilers), 'compiler')}, {plural(cases, 'case')}"
        yield f"{rank:>2}. {printable(title)}: {spread}"
