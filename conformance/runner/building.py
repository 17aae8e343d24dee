"""Takes a case through a compiler, the assembler and the linker, and judges each step."""

from __future__ import annotations

import functools
import traceback
from collections.abc import Sequence
from pathlib import Path

from diybench.compiler.assembler.objectfile import ObjectFile
from diybench.compiler.diagnostics import BuildError, Diagnostic, FileError
from diybench.compiler.linker import has_entry, link
from diybench.compiler.linker.inputs import LinkInput, load_data
from diybench.compiler.linker.options import DEFAULT_LINK_OPTIONS, LinkOptions
from diybench.compiler.pipeline import Compiled
from diybench.compiler.source import Source
from diybench.conformance.cases import ASSEMBLY, Case, Unit
from diybench.conformance.cases.naming import is_foreign
from diybench.conformance.runner.compilers import (
    Compiler,
    LeftOutput,
    NoOutput,
    OurCompiler,
    Rejected,
    quoting_line,
)
from diybench.conformance.runner.expected_diagnostics import check_diagnostics
from diybench.conformance.runner.results import Failed, Result, Verdict
from diybench.runtime.image import Image


class Build:
    """One case on its way to an image. Each step raises Failed with the verdict."""

    def __init__(
        self, case: Case, compiler: Compiler, options: LinkOptions = DEFAULT_LINK_OPTIONS
    ) -> None:
        self.case = case
        self.compiler = compiler
        self.options = options
        self.diagnostics: list[Diagnostic] = []
        self.written: list[Unit] = []
        """All that the compiler wrote."""
        self._optional: list[Unit] = []
        """Written beside the file that was asked for, and linked only if that needs more."""

    def program(self) -> Image | None:
        """The image, or None for a file that is only meant to compile."""
        objects = self.objects()
        if self.compiler.is_ours:
            check_diagnostics(self.case.expected_diagnostics, self.diagnostics)
        entry_may_be_apart = self._optional and is_foreign(self.case.units[0].language)
        if self.case.must_run or entry_may_be_apart or has_entry(objects, self.options):
            return self._link(objects)
        # Another compiler must not escape the run by losing the entry.
        ours = [] if self.compiler.is_ours else self._our_objects() or []
        return self._link(objects) if has_entry(ours, self.options) else None

    def check_refused(self) -> None:
        if not self._is_refused():
            raise Failed(
                self._about_mistake(Result(Verdict.WRONGLY_ACCEPTED, "the compiler accepted"))
            )
        if self.compiler.is_ours:
            check_diagnostics(self.case.expected_diagnostics, self.diagnostics)

    def objects(self) -> list[LinkInput]:
        return [
            self._load(file, unit) for unit in self.case.units for file in self._translate(unit)
        ]

    def _is_refused(self) -> bool:
        refused = False
        files: list[tuple[Unit, Unit]] = []
        for unit in self.case.units:
            try:
                files += [(file, unit) for file in self._translate(unit)]
            except Rejected as rejection:
                # Our languages' manuals forbid a leftover. Nothing says that another course does.
                if isinstance(rejection, LeftOutput) and not is_foreign(unit.language):
                    hint = "it found the error; now remove the output file, or open it later"
                    result = rejection.result._replace(verdict=Verdict.LEFT_OUTPUT, hints=(hint,))
                    raise Failed(result) from None
                refused = True
                self.diagnostics += rejection.result.diagnostics
            except NoOutput as failure:
                message = f"{failure.result.message}; it must exit non-zero for"
                result = failure.result._replace(verdict=Verdict.WRONGLY_ACCEPTED, message=message)
                raise Failed(self._about_mistake(result)) from None
        # A compiler sees one file at a time, so some mistakes are left for the linker to find.
        if refused or (not self.compiler.is_ours and self._our_objects() is None):
            return refused
        try:
            objects = [self._load(file, unit) for file, unit in files]
        except Failed as failure:
            if self.case.units[0].language != ASSEMBLY:
                raise
            self.diagnostics += failure.result.diagnostics
            return True
        is_about_entry = any("entry" in wanted.words for wanted in self.case.expected_diagnostics)
        if not is_about_entry and not has_entry(objects, self.options):
            return False  # It would fail to link, but not for the mistake that it is about.
        try:
            self._link(objects)
        except Failed as failure:
            self.diagnostics += failure.result.diagnostics
            return True
        return False

    def _about_mistake(self, result: Result) -> Result:
        """Ends the message with the error that the case expects, and quotes its line."""
        errors = [wanted for wanted in self.case.expected_diagnostics if wanted.severity == "error"]
        if not errors:
            return result._replace(message=f"{result.message} an invalid program")
        error = errors[0]
        words = f' ("{error.words}")' if error.words else ""
        result = result._replace(message=f"{result.message} the error on line {error.line}{words}")
        unit = next(unit for unit in self.case.units if unit.name == error.file)
        return quoting_line(result, Source.decode(unit.name, unit.data).text, error.line)

    def _our_objects(self) -> list[LinkInput] | None:
        """A second opinion, for the rare verdicts that depend on what the source really holds."""
        if is_foreign(self.case.units[0].language):
            return None
        try:
            return Build(self.case, OurCompiler(), self.options).objects()
        except Failed:
            return None

    def _translate(self, unit: Unit) -> list[Unit]:
        files = translate(unit, self.compiler, self.diagnostics)
        if unit.language == ASSEMBLY:
            return files
        self.written += files
        if files[0].name != _assembly_name(unit):
            return files
        self._optional += files[1:]
        return files[:1]

    def _load(self, file: Unit, source: Unit | None = None) -> LinkInput:
        try:
            if file is source and file is not self.case.units[0]:
                loaded, warnings = _load_shared(file, self.options)
                self.diagnostics += warnings
            else:
                loaded = load_data(file.name, file.data, self.options, self.diagnostics)
        except BuildError as error:
            message = f"{Path(file.name).name} does not assemble"
            result = Result(Verdict.BAD_ASSEMBLY, message, diagnostics=error.diagnostics)
            raise Failed(result) from None
        if source and file is not source and self.compiler.is_ours:
            assert isinstance(loaded, ObjectFile)
            # Its line table speaks of the source, not of the assembly.
            sources = {source.name: Source.decode(source.name, source.data).text}
            return loaded._replace(name=source.name, sources=sources, is_compiled=True)
        return loaded

    def _link(self, objects: Sequence[LinkInput]) -> Image:
        try:
            return link(objects, self.options)
        except BuildError as error:
            message = "the program does not link"
            result = Result(Verdict.LINK_ERROR, message, diagnostics=error.diagnostics)
        optional, self._optional = self._optional, []
        if not optional:
            raise Failed(result)
        return self._link([*objects, *map(self._load, optional)])


def translate(
    unit: Unit, compiler: Compiler, warnings: list[Diagnostic] | None = None
) -> list[Unit]:
    """The files that the compiler makes of a source, the main one first. Raises Failed."""
    if unit.language == ASSEMBLY:
        return [unit]
    try:
        output = compiler.compile(unit)
    except Failed:
        raise
    except FileError as error:
        raise Failed(Result(Verdict.BAD_CASE, str(error))) from None
    except Exception as error:
        raise Failed(Result(Verdict.COMPILER_CRASHED, describe_exception(error))) from error
    if not isinstance(output, Compiled):
        return output
    if warnings is not None:
        warnings += output.warnings
    return [Unit(_assembly_name(unit), ASSEMBLY, output.assembly.encode(errors="replace"))]


def describe_exception(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {error}"


def _assembly_name(unit: Unit) -> str:
    return f"{Path(unit.name).stem}.asm"


@functools.lru_cache(maxsize=32)
def _load_shared(file: Unit, options: LinkOptions) -> tuple[LinkInput, list[Diagnostic]]:
    """A file that is linked to many cases is read once in each process."""
    warnings: list[Diagnostic] = []
    return load_data(file.name, file.data, options, warnings), warnings
