"""Reads a case from its source file, the directives in it, and the files beside it."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from diybench.compiler.diagnostics import FileError
from diybench.compiler.source import Source, read_file
from diybench.conformance.cases import (
    ASSEMBLY,
    EXACT,
    RULING,
    Case,
    CaseError,
    CaseFile,
    ExpectedDiagnostic,
    Unit,
    is_borrowed,
)
from diybench.conformance.cases.directives import Directive, nearest, read_directives, read_purpose
from diybench.conformance.cases.naming import is_foreign, is_named_invalid, language_of_path
from diybench.runtime.elf import format as elf_format

_ABOUT_A_RUN = ("args", "env", "exit", "files", "stderr")


def load_case(file: CaseFile) -> Case:
    """The case, or a CaseError that says what is wrong with its files."""
    try:
        return _load(file)
    except FileError as error:
        problem = error.diagnostics[0]
        raise CaseError(f"{problem.place}: {problem.message}") from None


def linked_paths(path: Path, language: str) -> list[Path]:
    """The files that a case links. What is wrong with it is left for `load_case` to report."""
    linked: list[Path] = []
    if is_foreign(language):
        return linked
    try:
        for directive in read_directives(Source.read(path), language):
            if directive.name == "link":
                linked += [path.parent / word for word in _words(path, directive)]
    except (CaseError, FileError):
        pass
    return linked


def tags_of(path: Path, language: str) -> frozenset[str]:
    """Of a bundled case, whose directives are known to be right."""
    return _Directives(Unit(os.fspath(path), language, read_file(path))).tags()


def _load(file: CaseFile) -> Case:
    main = Unit(os.fspath(file.path), file.language, read_file(file.path))
    directives = _Directives(main)
    linked = [linked_unit(path, file.language) for path in directives.paths("link").values()]
    expected = directives.expected_diagnostics()
    for unit in linked:
        if unit.language != ASSEMBLY:
            expected += _Directives(unit).of_linked_file()
    has_errors = any(diagnostic.severity == "error" for diagnostic in expected)
    if has_errors:
        directives.forbid(_ABOUT_A_RUN, "a case with `error:` is never run")
    describes_run = bool(directives.named(*_ABOUT_A_RUN))
    stdout = _contents(file.beside(".out"))
    if stdout and stdout.startswith(elf_format.MAGIC):  # ld's a.out, beside a source called `a`.
        stdout = None
    tags = directives.tags()
    if file.is_bundled:
        stdout, tags = stdout or b"", tags | {EXACT}
    return Case(
        units=(main, *linked),
        stdout=stdout,
        status=directives.status(),
        stderr=tuple(directive.value for directive in directives.named("stderr")),
        stdin=_contents(file.beside(".in")) or b"",
        args=tuple(word for _, word in directives.words("args")),
        environment=directives.environment(),
        files=directives.files(),
        invalid=has_errors or is_named_invalid(file.path, file.language, describes_run),
        expected_diagnostics=tuple(expected),
        tags=tags,
        sections=tuple(word for _, word in directives.items("section")),
        purpose=directives.purpose,
    )


def linked_unit(path: Path, case_language: str) -> Unit:
    """May raise FileError."""
    language = language_of_path(path)
    if is_foreign(language) or (language != ASSEMBLY and is_borrowed(path, case_language)):
        language = case_language
    return Unit(os.fspath(path), language, read_file(path))


def _contents(path: Path) -> bytes | None:
    return read_file(path) if os.path.lexists(path) else None


def _words(path: Path, directive: Directive) -> list[str]:
    try:
        return shlex.split(directive.value)
    except ValueError as error:
        raise CaseError(f"{path}:{directive.line}: {str(error).lower()}") from None


class _Directives:
    """One file's directives, and what the value of each kind means."""

    def __init__(self, unit: Unit) -> None:
        self._name = unit.name
        self._path = Path(unit.name)
        # Another language's invalid cases may be any bytes at all.
        text = "" if is_foreign(unit.language) else Source.decode(unit.name, unit.data).text
        self._all = list(read_directives(Source(unit.name, text), unit.language))
        self.purpose = read_purpose(text, unit.language)

    def named(self, *names: str) -> list[Directive]:
        return [directive for directive in self._all if directive.name in names]

    def words(self, name: str) -> Iterator[tuple[Directive, str]]:
        """Split as a POSIX shell would, on every system."""
        for directive in self.named(name):
            yield from ((directive, word) for word in _words(self._path, directive))

    def items(self, name: str) -> Iterator[tuple[Directive, str]]:
        for directive in self.named(name):
            yield from ((directive, item) for item in directive.value.replace(",", " ").split())

    def paths(self, name: str) -> dict[str, Path]:
        paths = {}
        for directive, word in self.words(name):
            paths[word] = self._path.parent / word
            if not os.path.isfile(paths[word]):
                raise self._error(directive, f"there is no file {paths[word]}")
        return paths

    def files(self) -> dict[str, bytes]:
        files = {}
        for word, path in self.paths("files").items():
            name = PurePosixPath(word)
            leads_out = name.is_absolute() or ".." in name.parts
            files[name.name if leads_out else str(name)] = read_file(path)
        return files

    def status(self) -> int:
        directives = self.named("exit")
        if len(directives) > 1:
            raise self._error(directives[1], "there is already an `exit:`")
        for directive in directives:
            if not directive.value.isdecimal() or int(directive.value[:9]) > 255:
                raise self._error(directive, "`exit:` takes a number from 0 to 255")
        return int(directives[0].value) if directives else 0

    def environment(self) -> tuple[str, ...]:
        for directive, word in self.words("env"):
            if "=" not in word[1:]:
                raise self._error(directive, f"`env:` takes NAME=value, not `{word}`")
        return tuple(word for _, word in self.words("env"))

    def tags(self) -> frozenset[str]:
        for directive, tag in self.items("tags"):
            if (meant := nearest(tag, (RULING, EXACT))) not in (None, tag):
                raise self._error(directive, f"unknown tag `{tag}`; did you mean `{meant}`?")
        return frozenset(tag for _, tag in self.items("tags"))

    def expected_diagnostics(self) -> list[ExpectedDiagnostic]:
        return [
            ExpectedDiagnostic(
                severity, self._name, directive.line + directive.offset, directive.value
            )
            for severity in ("error", "warning")
            for directive in self.named(severity)
        ]

    def of_linked_file(self) -> list[ExpectedDiagnostic]:
        self.forbid(("link", *_ABOUT_A_RUN), "a file that is linked is not a case of its own")
        return self.expected_diagnostics()

    def forbid(self, names: tuple[str, ...], reason: str) -> None:
        for directive in self.named(*names):
            raise self._error(directive, f"`{directive.name}:` has no effect: {reason}")

    def _error(self, directive: Directive, message: str) -> CaseError:
        return CaseError(f"{self._name}:{directive.line}: {message}")
