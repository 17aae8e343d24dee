"""The compilers that can be tested: ours, in this process, and any command.

A compiler turns one file into assembly, or raises Failed with the verdict that it earns if
the file is valid. The judge revises Rejected and NoOutput when the file is not.
"""

import os
import re
import signal
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from diybench.compiler.diagnostics import BuildError, FileError
from diybench.compiler.linker.inputs import is_assembly
from diybench.compiler.pipeline import DEFAULTS, Compiled, Options, compile_source
from diybench.compiler.source import Source, read_file
from diybench.compiler.source.files import scratch_folder
from diybench.conformance.cases import ASSEMBLY, Unit, is_bundled
from diybench.conformance.cases.redaction import neutral_name, redacted
from diybench.conformance.runner.commandline import (
    compiler_command,
    fill_command,
    split_command,
    why_not_started,
)
from diybench.conformance.runner.compiler_log import abridged, line_named, pick_errors
from diybench.conformance.runner.process import FOLDER_LIMIT, Finished, run_command
from diybench.conformance.runner.results import OUR_NAME, Failed, Problem, Result, Verdict
from diybench.conformance.runner.submissions import Submission

DEFAULT_TIMEOUT = 10.0

_QUOTED_COLUMNS = 200

# Programs in managed languages exit with an ordinary status when they crash.
_CRASH_REPORT = re.compile(
    r"""^(?:Traceback\ \(most\ recent\ call\ last\):
          |Exception\ in\ thread\ "
          |thread\ '.*'.*\ panicked\ at
          |goroutine\ \d+\ \[running\]
          |Node\.js\ v\d
          |Assertion\ failed
          |==\d+==ERROR:\ AddressSanitizer
          |Segmentation\ fault)""",
    re.MULTILINE | re.VERBOSE,
)
_ASSEMBLY_LINE = re.compile(r"^[ \t]*\[?(section|segment)\s+\.|^[ \t]*\.globl\s", re.M | re.I)
_LINE_DIRECTIVE = re.compile(rb"^[ \t]*%line\b.*", re.MULTILINE)
# A shell that wraps the compiler reports these as 128 + the number.
_FATAL_SIGNALS = {4: "SIGILL", 6: "SIGABRT", 7: "SIGBUS", 8: "SIGFPE", 9: "SIGKILL", 11: "SIGSEGV"}
_WINDOWS_EXCEPTIONS = {
    0xC0000005: "an access violation",
    0xC0000094: "a division by zero",
    0xC00000FD: "a stack overflow",
    0xC0000135: "a missing DLL",
    0xC0000374: "a corrupt heap",
    0xC0000409: "an abort or a stack overrun",
}


class Rejected(Failed):
    """The compiler refused the file."""


class LeftOutput(Rejected):
    """The compiler refused the file, but left its output behind."""


class NoOutput(Failed):
    """The compiler reported success, but wrote nothing that can be read."""


def rejection(error: BuildError) -> Rejected:
    message = "the compiler reported errors"
    errors = [found for found in error.diagnostics if found.severity == "error"]
    result = Result(Verdict.WRONGLY_REJECTED, message, diagnostics=error.diagnostics)
    return Rejected(result._replace(line=errors[0].line if errors else 0))


class Compiler(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def is_ours(self) -> bool:
        """Ours is held to the rulings, and to the line and words of each diagnostic."""

    @property
    def timeout(self) -> float:
        """The seconds that it may take over one file."""

    def compile(self, unit: Unit) -> Compiled | list[Unit]:
        """Assembly text, or the files that were written, the main one first."""


class OurCompiler(NamedTuple):
    options: Options = DEFAULTS
    name: str = OUR_NAME
    timeout: float = DEFAULT_TIMEOUT

    @property
    def is_ours(self) -> bool:
        return True

    def compile(self, unit: Unit) -> Compiled:
        options = self.options._replace(language=unit.language)
        try:
            return compile_source(Source.decode(unit.name, unit.data), options)
        except BuildError as error:
            raise rejection(error) from None


class MissingCompiler(NamedTuple):
    """Stands for a submission that could not be built or run, so that it still gets its zero."""

    name: str
    problem: Problem
    timeout: float = DEFAULT_TIMEOUT

    @property
    def is_ours(self) -> bool:
        return False

    def compile(self, unit: Unit) -> Compiled:
        raise Failed(Result(Verdict.NO_COMPILER, self.problem.reason))


class CommandCompiler:
    """A command such as `./diy` or `python mine.py {src} -o {asm}`. May raise CommandError.

    `wrapper` goes in front of it. With `hides_names`, no case keeps a name that tells the answer;
    a bundled case never does.
    """

    is_ours = False

    def __init__(
        self,
        command: str | Submission,
        timeout: float = DEFAULT_TIMEOUT,
        wrapper: Sequence[str] = (),
        hides_names: bool = False,
    ) -> None:
        if isinstance(command, str):
            command = Submission(command, tuple(split_command(command)), os.getcwd())
        self.name = command.name
        self.timeout = timeout
        self.command = compiler_command(command.words, command.locate, bool(wrapper))
        self._wrapper = fill_command(wrapper, submission=command.copy or command.folder)
        self._hides_names = hides_names
        self._environment = {}
        if "-m" in command.words:  # `python -m mine` must find the package where the user stands.
            places = (command.locate(os.curdir), os.environ.get("PYTHONPATH"))
            self._environment["PYTHONPATH"] = os.pathsep.join(filter(None, places))

    def compile(self, unit: Unit) -> list[Unit]:
        original = Path(unit.name)
        name = neutral_name(unit) if self._hides_names or is_bundled(original) else original.name
        with scratch_folder() as folder:
            source = Path(folder, name)
            source.write_bytes(redacted(unit))
            finished = self._run(source)
            outputs = _outputs_beside(source)
            try:
                self._check(finished, outputs, source)
                return [_read_output(path, source, original) for path in outputs]
            except Failed as failure:
                log = finished.log.replace(f"{folder}{os.sep}", "").replace(name, original.name)
                raise type(failure)(_with_log(failure, log, unit)) from None

    def _run(self, source: Path) -> Finished:
        output = source.with_suffix(".asm")
        paths = {"src": str(source), "asm": str(output), "dir": str(source.parent)}
        words = fill_command([*self._wrapper, *self.command.words], **paths)
        with ExitStack() as files:
            stdin = files.enter_context(source.open("rb")) if self.command.reads_stdin else None
            stdout = files.enter_context(output.open("wb")) if self.command.writes_stdout else None
            try:
                finished = run_command(
                    words, source.parent, self.timeout, self._environment, stdin, stdout
                )
            except OSError as error:
                message = f"the compiler could not be started: {why_not_started(words[0], error)}"
                raise Failed(Result(Verdict.COMPILER_CRASHED, message)) from None
        if stdout and finished.status:  # The file is of our making, and may hold the errors.
            with suppress(FileError, OSError):
                printed = read_file(output).decode(errors="replace")
                finished = finished._replace(log=printed + finished.log)
                output.unlink()
        return finished

    def _check(self, finished: Finished, outputs: Sequence[Path], source: Path) -> None:
        def result(verdict: Verdict, behaviour: str) -> Result:
            return Result(verdict, f"the compiler {behaviour}")

        status = finished.status
        if finished.overrun == "time":
            raise Failed(result(Verdict.COMPILER_HUNG, f"was stopped after {self.timeout:g} s"))
        if finished.overrun == "space":
            behaviour = f"was stopped after writing {FOLDER_LIMIT >> 20} MB"
            raise Failed(result(Verdict.COMPILER_HUNG, behaviour))
        if crash := describe_crash(status, finished.log):
            raise Failed(result(Verdict.COMPILER_CRASHED, crash))
        if status and _has_main_output(outputs, source):
            behaviour = f"exited with status {status}, but left its output file behind"
            raise LeftOutput(result(Verdict.WRONGLY_REJECTED, behaviour))
        if status:
            raise Rejected(result(Verdict.WRONGLY_REJECTED, f"exited with status {status}"))
        if not outputs:
            behaviour = "exited with status 0, but wrote no file"
            if _ASSEMBLY_LINE.search(finished.log):
                behaviour += ": it printed the assembly, so end the command with `> {asm}`"
            raise NoOutput(result(Verdict.BAD_ASSEMBLY, behaviour))


def describe_crash(status: int, log: str = "") -> str | None:
    """How a process died, or None when it ended by its own choice."""
    if status < 0:
        names = {int(number): number.name for number in signal.Signals}
        return f"was killed by {names.get(-status, f'signal {-status}')}"
    if status - 128 in _FATAL_SIGNALS:
        return f"was killed by {_FATAL_SIGNALS[status - 128]} (status {status})"
    if status in (126, 127):
        return f"could not run a command (status {status})"
    if 0x80000000 <= status < 0xFFFF0000:  # Above that lie exit(-1) and its like.
        return f"died of {_WINDOWS_EXCEPTIONS.get(status, 'an exception')} (status {status:#x})"
    if status and _CRASH_REPORT.search(log):
        return f"printed a crash report and exited with status {status}"
    return None


def _outputs_beside(source: Path) -> list[Path]:
    """The assembly files in and below its folder, or else the objects. The one asked for leads."""
    written = [
        Path(folder, name)
        for folder, _, names in os.walk(source.parent)
        for name in names
        if is_assembly(name) or name.lower().endswith(".o")
    ]
    written = [path for path in written if path != source and path.is_file()]
    if len(written) == 1:
        return written
    chosen = [path for path in written if is_assembly(path.name)] or written
    asked = source.with_suffix(".asm")
    return sorted(chosen, key=lambda path: (path != asked, path.stem != source.stem, path))


def _has_main_output(outputs: Sequence[Path], source: Path) -> bool:
    """One that is named after the source, or the only .asm beside it. Others may be scratch."""
    beside = [path for path in outputs if path.parent == source.parent and path.suffix == ".asm"]
    return len(beside) == 1 or any(path.stem == source.stem for path in outputs)


def _read_output(path: Path, source: Path, original: Path) -> Unit:
    name = path.relative_to(source.parent)
    if path.stem == source.stem:
        name = name.with_name(original.stem + path.suffix)
    try:
        data = read_file(path)
    except FileError as error:
        message = f"the compiler wrote {name}, but {error.diagnostics[0].message}"
        raise NoOutput(Result(Verdict.BAD_ASSEMBLY, message)) from None
    copy, own = os.fsencode(source), os.fsencode(original)
    if is_assembly(path.name) and copy in data:  # Faults must name the case, not its copy.
        data = _LINE_DIRECTIVE.sub(lambda line: line[0].replace(copy, own), data)
    return Unit(name.as_posix(), ASSEMBLY, data)


def _with_log(failure: Failed, log: str, unit: Unit) -> Result:
    try:
        text = Source.decode(unit.name, unit.data).text
    except FileError:
        text = ""
    errors = pick_errors(log, text)
    result = failure.result._replace(log=abridged(log), errors=errors)
    # A crash report's line numbers are those of the compiler's own source.
    if not isinstance(failure, Rejected | NoOutput):
        return result
    return quoting_line(result, text, line_named(errors))


def quoting_line(result: Result, text: str, number: int) -> Result:
    lines = text.split("\n")
    if not 0 < number <= len(lines):
        return result
    return result._replace(line=number, source_line=lines[number - 1][:_QUOTED_COLUMNS])
