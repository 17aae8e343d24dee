"""The compilers that can be tested: ours, in this process, and any command.

A compiler turns one file into assembly text, or raises Failed with the verdict that it earns if
the file is valid. The judge revises Rejected and Botched when the file is not.
"""

from __future__ import annotations

import os
import re
import signal
import tempfile
from pathlib import Path
from typing import NamedTuple, Protocol

from diybench.compiler.diagnostics import BuildError, FileError
from diybench.compiler.pipeline import DEFAULTS, Compiled, Options, compile_source
from diybench.compiler.source import Source, read_file
from diybench.conformance.cases import Unit
from diybench.conformance.runner.commandline import fill_command, parse_command, why_not_started
from diybench.conformance.runner.process import FOLDER_LIMIT, Finished, run_command
from diybench.conformance.runner.results import Failed, Result, Verdict

DEFAULT_TIMEOUT = 10.0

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
    """The compiler refused the file, cleanly."""


class Botched(Failed):
    """The compiler ended without a crash, yet neither refused the file nor translated it."""


def rejection(error: BuildError) -> Rejected:
    message = "the compiler reported errors"
    return Rejected(Result(Verdict.WRONGLY_REJECTED, message, diagnostics=error.diagnostics))


class Compiler(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def is_ours(self) -> bool:
        """Ours is held to the rulings, and to the line and words of each diagnostic."""

    @property
    def timeout(self) -> float:
        """The seconds that it may take over one file."""

    def compile(self, unit: Unit) -> Compiled: ...


class OurCompiler(NamedTuple):
    options: Options = DEFAULTS
    name: str = "diybench"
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


class CommandCompiler:
    """A command such as `./diy` or `python mine.py {src} -o {asm}`. May raise CommandError."""

    is_ours = False

    def __init__(self, command: str, timeout: float = DEFAULT_TIMEOUT) -> None:
        self.name = command
        self.timeout = timeout
        self._words = parse_command(command)
        self._environment = {}
        if "-m" in self._words:  # `python -m mine` must find the package where the user stands.
            places = (os.getcwd(), os.environ.get("PYTHONPATH"))
            self._environment["PYTHONPATH"] = os.pathsep.join(filter(None, places))

    def compile(self, unit: Unit) -> Compiled:
        with tempfile.TemporaryDirectory(prefix="diybench-", ignore_cleanup_errors=True) as name:
            source = Path(name, Path(unit.name).name)
            source.write_bytes(unit.data)
            finished = self._run(source)
            return Compiled(self._assembly(finished, _output_beside(source)), ())

    def _run(self, source: Path) -> Finished:
        words = fill_command(self._words, str(source), str(source.with_suffix(".asm")))
        try:
            finished = run_command(words, source.parent, self.timeout, self._environment)
        except OSError as error:
            message = f"the compiler could not be started: {why_not_started(words[0], error)}"
            raise Failed(Result(Verdict.COMPILER_CRASHED, message)) from None
        return finished._replace(log=finished.log.replace(f"{source.parent}{os.sep}", ""))

    def _assembly(self, finished: Finished, output: Path | None) -> str:
        def result(verdict: Verdict, deed: str) -> Result:
            return Result(verdict, f"the compiler {deed}", log=finished.log)

        status = finished.status
        if finished.overrun == "time":
            raise Failed(result(Verdict.COMPILER_HUNG, f"was stopped after {self.timeout:g} s"))
        if finished.overrun == "space":
            deed = f"was stopped after writing {FOLDER_LIMIT >> 20} MB"
            raise Failed(result(Verdict.COMPILER_HUNG, deed))
        if crash := describe_crash(status, finished.log):
            raise Failed(result(Verdict.COMPILER_CRASHED, crash))
        if status and output:
            deed = f"exited with status {status}, but left {output.name} behind"
            raise Botched(result(Verdict.WRONGLY_REJECTED, deed))
        if status:
            raise Rejected(result(Verdict.WRONGLY_REJECTED, f"exited with status {status}"))
        if not output:
            deed = "exited with status 0, but wrote no file"
            if re.search(r"^\s*\[?(section|segment)\s+\.", finished.log, re.MULTILINE | re.I):
                deed += ": it printed the assembly, so wrap it in a script that saves that"
            raise Botched(result(Verdict.BAD_ASSEMBLY, deed))
        try:
            return Source.decode(output.name, read_file(output)).text
        except FileError as error:
            deed = f"wrote {output.name}, but {error.diagnostics[0].message}"
            raise Botched(result(Verdict.BAD_ASSEMBLY, deed)) from None


def describe_crash(status: int, log: str = "") -> str | None:
    """How a process died, or None when it ended by its own choice."""
    if status < 0:
        names = {int(each): each.name for each in signal.Signals}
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


def _output_beside(source: Path) -> Path | None:
    """The file that was asked for, or else the only assembly that the compiler wrote."""
    asked = source.with_suffix(".asm")
    if asked.is_file():
        return asked
    written = [path for path in source.parent.glob("*.asm") if path.is_file()]
    return written[0] if len(written) == 1 else None
