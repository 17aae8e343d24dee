"""Hints for a failure among the user's own cases, where the case itself may be at fault."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter
from pathlib import Path

from diybench.compiler.diagnostics import BuildError
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.linker.inputs import is_link_input
from diybench.compiler.source import read_file
from diybench.conformance.cases import Case
from diybench.conformance.cases.directives import comment_marker
from diybench.conformance.cases.loading import linked_unit
from diybench.conformance.cases.naming import is_foreign
from diybench.conformance.runner.building import Build
from diybench.conformance.runner.compilers import Compiler, OurCompiler
from diybench.conformance.runner.judge import judge
from diybench.conformance.runner.results import Failed, Result, Verdict
from diybench.conformance.runner.settings import Settings

_AT_COMPILE_TIME = (Verdict.WRONGLY_REJECTED, Verdict.COMPILER_CRASHED)
_AT_RUN_TIME = (Verdict.WRONG_OUTPUT, Verdict.WRONG_STATUS, Verdict.FAULT)
_outcome = attrgetter("verdict", "message", "diff")
_MAX_TRIALS = 4
_MAX_NEIGHBOURS = 500


def advise(case: Case, compiler: Compiler, result: Result, settings: Settings) -> Iterator[str]:
    language = case.units[0].language
    marker = comment_marker(language)
    settings = settings._replace(explain=False, keep=False, cpu=None)
    if result.verdict is Verdict.LINK_ERROR and (
        helper := _helper(case, compiler, result, settings)
    ):
        if marker:
            yield f"it links with {helper.name}: add the line `{marker} link: {helper.name}`"
        else:
            yield f"it links with {helper.name}: give `--link {helper}`"
    if is_foreign(language) and result.verdict is Verdict.WRONGLY_REJECTED and case.stdout is None:
        yield "if it must be refused, end its name in `-err`, or put it in a folder `invalid`"
    if language not in LANGUAGES:
        return
    if not compiler.is_ours and not case.invalid:
        yield from _second_opinion(case, result, settings)
    if result.verdict is Verdict.WRONG_STATUS and not (case.status or case.args):
        lines = f"`{marker} args: ...` or `{marker} exit: N`"
        yield f"if it needs arguments or is meant to end so, add the line {lines}"


def _second_opinion(case: Case, result: Result, settings: Settings) -> Iterator[str]:
    if result.verdict in _AT_COMPILE_TIME:
        try:
            Build(case, OurCompiler(), settings.link).objects()
        except Failed as failure:
            errors = [found for found in failure.result.diagnostics if found.severity == "error"]
            for error in errors[:1]:
                yield f"our compiler refuses this file too, on line {error.line}: {error.message}"
                yield "if it is meant to be refused, move it to a folder called `invalid`"
    elif result.verdict in _AT_RUN_TIME and not result.passes_with:
        ours = judge(case, OurCompiler(), settings)
        if ours.verdict is Verdict.WRONGLY_REJECTED:
            yield f"our compiler refuses this file, on line {ours.line}"
        elif _outcome(ours) == _outcome(result):
            yield "it fails in the same way with our compiler, so the case may be at fault"


def _helper(case: Case, compiler: Compiler, result: Result, settings: Settings) -> Path | None:
    """A file near the case that mentions a missing symbol, and with which it does link."""
    for path in islice(_neighbours_mentioning(case, result), _MAX_TRIALS):
        try:
            units = (*case.units, linked_unit(path, case.units[0].language))
            Build(case._replace(units=units), compiler, settings.link).program()
            return path
        except (BuildError, Failed):
            continue
    return None


def _neighbours_mentioning(case: Case, result: Result) -> Iterator[Path]:
    quoted = (re.search(r"`_?(\w+)`", found.message) for found in result.diagnostics)
    names = {match[1].encode() for match in quoted if match}
    main = Path(case.units[0].name)
    linked = {Path(unit.name).stem for unit in case.units}
    paths = {
        main.with_name(name)
        for name in os.listdir(main.parent)
        if name.endswith(main.suffix) or is_link_input(name)
    }
    if is_foreign(case.units[0].language):  # A course's driver lies beside its makefile.
        paths.update(Path(name) for name in os.listdir() if is_link_input(name))

    def order(path: Path) -> tuple[bool, bool, Path]:
        """Sources come before what was once compiled from them."""
        return path.suffix != main.suffix, path.suffix == ".o", path

    candidates = sorted((path for path in paths if path.stem not in linked), key=order)
    for path in candidates[:_MAX_NEIGHBOURS]:
        try:
            data = read_file(path)
        except BuildError:
            continue
        if any(name in data for name in names):
            yield path
