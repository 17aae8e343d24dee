"""Takes a case through a compiler, the assembler and the linker, and judges each step."""

from __future__ import annotations

import traceback
from pathlib import Path

from diybench.compiler.assembler import assemble
from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.diagnostics import BuildError, Diagnostic, FileError
from diybench.compiler.linker import link
from diybench.compiler.source import Source
from diybench.conformance.cases import ASSEMBLY, Case, Unit
from diybench.conformance.runner.compilers import Botched, Compiler, OurCompiler, Rejected
from diybench.conformance.runner.expected_diagnostics import check_complaints
from diybench.conformance.runner.results import Failed, Result, Verdict
from diybench.runtime.image import Image

_ENTRY_SYMBOLS = frozenset({"_entry", "entry", "_start"})


def build_valid(
    case: Case, compiler: Compiler, runtime: str | None, warnings: list[Diagnostic] | None = None
) -> Image | None:
    """The program, or None for a file that is only meant to compile. Raises Failed."""
    warnings = [] if warnings is None else warnings
    objects = _objects(case, compiler, warnings)
    if compiler.is_ours:
        check_complaints(case.complaints, warnings)
    if case.must_run or _has_entry(objects):
        return _link(objects, runtime)
    # Another compiler must not escape the run by losing the entry.
    ours = [] if compiler.is_ours else _our_objects(case) or []
    return _link(objects, runtime) if _has_entry(ours) else None


def check_invalid(case: Case, compiler: Compiler, runtime: str | None) -> None:
    """Raise Failed unless the program is refused."""
    diagnostics: list[Diagnostic] = []
    if not _is_refused(case, compiler, runtime, diagnostics):
        raise Failed(Result(Verdict.WRONGLY_ACCEPTED, f"the compiler accepted {_mistake(case)}"))
    if compiler.is_ours:
        check_complaints(case.complaints, diagnostics)


def describe_exception(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {error}"


def _is_refused(
    case: Case, compiler: Compiler, runtime: str | None, diagnostics: list[Diagnostic]
) -> bool:
    refused = False
    texts = []
    for unit in case.units:
        try:
            texts.append(_translate(unit, compiler, diagnostics))
        except Rejected as rejection:
            refused = True
            diagnostics += rejection.result.diagnostics
        except Botched as botch:
            message = f"{botch.result.message}; it must exit non-zero with no file for "
            result = Result(Verdict.WRONGLY_ACCEPTED, message + _mistake(case))
            raise Failed(result._replace(log=botch.result.log)) from None
    if refused:
        return True
    # A compiler sees one file at a time, so some mistakes are left for the linker to find.
    if not compiler.is_ours and _our_objects(case) is None:
        return False
    try:
        objects = [_assemble(text, diagnostics) for text in texts]
    except Failed as failure:
        if case.units[0].language != ASSEMBLY:
            raise
        diagnostics += failure.result.diagnostics
        return True
    if not _has_entry(objects) and not any("entry" in each.words for each in case.complaints):
        return False  # It would fail to link, but not for the mistake that it is about.
    try:
        link(objects, runtime)
    except BuildError as error:
        diagnostics += error.diagnostics
        return True
    return False


def _mistake(case: Case) -> str:
    for each in case.complaints:
        if each.severity == "error":
            return f"the error on line {each.line}" + (f' ("{each.words}")' if each.words else "")
    return "an invalid program"


def _objects(case: Case, compiler: Compiler, warnings: list[Diagnostic]) -> list[ObjectFile]:
    objects = []
    for unit in case.units:
        file = _assemble(_translate(unit, compiler, warnings), warnings)
        if compiler.is_ours:  # Its line table speaks of the source, not of the assembly.
            sources = {unit.name: Source.decode(unit.name, unit.data).text}
            file = file._replace(name=unit.name, sources=sources)
        objects.append(file)
    return objects


def _our_objects(case: Case) -> list[ObjectFile] | None:
    """A second opinion, for the rare verdicts that depend on what the source really holds."""
    try:
        return _objects(case, OurCompiler(), [])
    except Failed:
        return None


def _translate(unit: Unit, compiler: Compiler, warnings: list[Diagnostic]) -> Source:
    try:
        if unit.language == ASSEMBLY:
            return Source.decode(unit.name, unit.data)
        compiled = compiler.compile(unit)
    except Failed:
        raise
    except FileError as error:
        raise Failed(Result(Verdict.BAD_CASE, str(error))) from None
    except Exception as error:
        raise Failed(Result(Verdict.COMPILER_CRASHED, describe_exception(error))) from error
    warnings += compiled.warnings
    return Source(f"{Path(unit.name).stem}.asm", compiled.assembly)


def _assemble(text: Source, warnings: list[Diagnostic]) -> ObjectFile:
    try:
        return assemble(text, warnings)
    except BuildError as error:
        message = f"{text.name} does not assemble"
        raise Failed(Result(Verdict.BAD_ASSEMBLY, message, diagnostics=error.diagnostics)) from None


def _link(objects: list[ObjectFile], runtime: str | None) -> Image:
    try:
        return link(objects, runtime)
    except BuildError as error:
        message = "the program does not link"
        raise Failed(Result(Verdict.LINK_ERROR, message, diagnostics=error.diagnostics)) from None


def _has_entry(objects: list[ObjectFile]) -> bool:
    return any(each.name in _ENTRY_SYMBOLS for file in objects for each in file.definitions)
