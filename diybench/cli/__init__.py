"""The command line: picks a command, loads that one alone, and turns errors into exit statuses."""

import gc
import importlib
import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextvars import copy_context
from types import ModuleType
from typing import NamedTuple

from diybench.cli.parsing import USAGE_STATUS, Parser, UsageError
from diybench.compiler.diagnostics import BuildError, Diagnostic
from diybench.emulator.outcome import LoadError
from diybench.version import VERSION

NOT_STARTED = 125
INTERNAL_ERROR = 70
INTERRUPTED = 130
BROKEN_PIPE = 141


class Command(NamedTuple):
    summary: str
    runs_program: bool = False
    """It takes `-- ARG...`, and its exit status is the program's."""


COMMANDS = {
    "run": Command("compile, link and run a program", runs_program=True),
    "check": Command("report a file's errors and warnings"),
    "compile": Command("translate a source file to NASM text"),
    "build": Command("write a static ELF32 executable for Linux"),
    "test": Command("run conformance cases on our compiler or on yours"),
    "report": Command("merge saved test results, and write grades and pages from them"),
    "trace": Command("list every instruction that a program executes", runs_program=True),
    "profile": Command("count instructions and cycles by function and line", runs_program=True),
    "fuzz": Command("look for programs that a compiler gets wrong, and shrink them"),
    "syscalls": Command("list the system calls, and what each does here"),
}

_HAVE_OWN_PROGRESS = ("test", "fuzz")

_OVERVIEW = """\
usage: diybench COMMAND [OPTION...]

Compile, run, test and profile compiler-course languages on an emulated i386.

commands:
{commands}

examples:
  diybench run fib.diy -- 30            run a program, with an argument
  diybench run fib.asm                  run what your own compiler wrote
  diybench test --compiler ./diy        find out what is wrong with your compiler

`diybench COMMAND --help` lists a command's options; `diybench --version` tells the version."""


def script() -> int:
    """`main`, for a process that does nothing else and so can spare the collector some work."""
    gc.set_threshold(200_000, 2)  # A short run, imports and all, then needs no collection.
    if sys.argv[1:] and sys.argv[1] in COMMANDS and COMMANDS[sys.argv[1]].runs_program:
        from diybench.cli.unicorn_import import import_unicorn

        try:
            import_unicorn()
        except KeyboardInterrupt:
            return INTERRUPTED
    status = main()
    gc.freeze()  # Or the interpreter searches every module for garbage as it exits.
    return status


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_streams()
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        from diybench.api.files import is_closed_pipe

        if is_closed_pipe(error):
            _discard_output()
            return BROKEN_PIPE
        _report(Diagnostic("error", error.strerror or str(error), str(error.filename or "")))
        _discard_output()
        return 1
    except Exception as error:
        if os.environ.get("DIYBENCH_TRACEBACK"):
            raise
        help = "this is a fault in diybench; set DIYBENCH_TRACEBACK=1 for the details to report"
        _report(Diagnostic("error", f"internal error: {error!r}", help=help))
        return INTERNAL_ERROR


def _dispatch(words: list[str]) -> int:
    match words:
        case [name, *rest] if name in COMMANDS:
            return _run_command(name, rest)
        case ["help", name] if name in COMMANDS:
            return _run_command(name, ["--help"])
        case ["--version" | "-V", *_]:
            return _print_version()
        case ["--help" | "-h" | "help", *_]:
            print(_overview())
            return 0
        case [word, *_]:
            _report(Diagnostic("error", f"there is no command `{word}`", help=_advice(word)))
        case _:
            print(_overview(), file=sys.stderr)
    return USAGE_STATUS


def _run_command(name: str, words: list[str]) -> int:
    command = COMMANDS[name]
    module = importlib.import_module(f"diybench.cli.commands.{name}")
    parser = Parser(name, module.__doc__ or "", command.runs_program)
    module.configure(parser)
    try:
        return copy_context().run(_execute, name, module, parser.parse(words))
    except SystemExit:  # argparse's way to end after --help.
        return 0
    except UsageError as error:
        parser.report(error)
        return USAGE_STATUS
    except BuildError as error:
        _report(*error.diagnostics)
    except LoadError as error:
        _report(Diagnostic("error", str(error)))
    except MemoryError as error:
        error.__traceback__ = error.__context__ = None  # Their frames hold the memory.
        gc.collect()
        _report(Diagnostic("error", "out of memory", help="the largest files need 2 GB"))
    return NOT_STARTED if command.runs_program else 1


def _execute(name: str, module: ModuleType, args: Namespace) -> int:
    if name not in _HAVE_OWN_PROGRESS and sys.stderr.isatty():
        from diybench.compiler.pipeline.progress import watcher
        from diybench.reports.build_progress import BuildProgress

        watcher.set(BuildProgress(sys.stderr).stage)
    return int(module.execute(args))


def _print_version() -> int:
    from diybench.compiler.assembler.encoders import chosen_encoder

    print(f"diybench {VERSION}")
    try:
        print(f"instruction encoder: {chosen_encoder().name}")
    except BuildError as error:
        _report(*error.diagnostics)
        return 1
    return 0


def _overview() -> str:
    rows = (f"  {name:<10}{command.summary}" for name, command in COMMANDS.items())
    return _OVERVIEW.format(commands="\n".join(rows))


def _advice(word: str) -> str:
    from diybench.compiler.diagnostics.suggest import did_you_mean

    if os.path.isfile(word):
        return f"to run that file: diybench run {word}"
    return did_you_mean(word, COMMANDS) or f"the commands are {', '.join(COMMANDS)}"


def _report(*diagnostics: Diagnostic) -> None:
    from diybench.reports.diagnostics import show_diagnostics

    show_diagnostics(diagnostics)


def _prepare_streams() -> None:
    """A stream may be closed, or have an encoding that lacks a character of a user's text."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115
    # On Windows a pipe or a file would get our text in a code page, amid the program's UTF-8.
    wants_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if wants_utf8 else None, errors="backslashreplace")


def _discard_output() -> None:
    """Or the interpreter tries the same write again as it exits, and complains."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
