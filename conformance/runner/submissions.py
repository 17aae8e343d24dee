"""Finds the compilers of a class, and builds each in a copy of its folder."""

import glob
import os
import re
import shlex
import shutil
import time
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from diybench.conformance.runner.commandline import (
    CommandError,
    absolute,
    fill_command,
    refuse_shell_operators,
    resolve,
    split_command,
    why_not_started,
)
from diybench.conformance.runner.compiler_log import abridged
from diybench.conformance.runner.process import kill_abandoned, run_command
from diybench.conformance.runner.results import Problem

DEFAULT_BUILD_TIMEOUT = 120.0

_NOT_SUBMISSIONS = ("__MACOSX", "__pycache__")
_BUILD_FILES = (
    *("Makefile", "makefile", "GNUmakefile", "CMakeLists.txt"),
    *("Cargo.toml", "pom.xml", "build.gradle", "go.mod", "dune-project"),
)


class Submission(NamedTuple):
    name: str
    """Its command, as reports give it."""
    words: tuple[str, ...]
    folder: str
    """Absolute. It holds all that the compiler is made of."""
    is_from_pattern: bool = False
    copy: str | None = None
    """Where it was built."""
    problem: Problem | None = None

    def locate(self, word: str) -> str:
        path = Path(absolute(word))
        if self.copy and path.is_relative_to(self.folder):
            return str(self.copy / path.relative_to(self.folder))
        return str(path)


class Recipe(NamedTuple):
    """How every submission is built."""

    command: str
    timeout: float = DEFAULT_BUILD_TIMEOUT
    wrapper: tuple[str, ...] = ()

    @property
    def steps(self) -> list[list[str]]:
        """The commands between `&&`."""
        groups = groupby(split_command(self.command), "&&".__eq__)
        steps = [list(words) for is_operator, words in groups if not is_operator]
        if not steps:
            raise CommandError("the build command is empty")
        return steps


def find_submissions(command: str, recipe: Recipe | None = None) -> list[Submission]:
    """`class/*/diy` stands for each folder in `class`, whether or not it has a `diy`."""
    if "*" in command and not os.path.isfile(command):
        if not any(map(os.path.isfile, glob.iglob(os.path.expanduser(command)))):
            words = split_command(command)
            for index, word in enumerate(words):
                # An argument such as Java's `lib/*` is the compiler's to expand.
                is_pattern = "*" in (os.path.dirname(word) if index else word)
                if is_pattern and (found := _expand(words, index)):
                    return found
        if found := _expand([command], 0):
            return found
    words = split_command(command)
    return [Submission(command, tuple(words), _project_folder(words, recipe))]


def _expand(words: Sequence[str], index: int) -> list[Submission]:
    found = []
    pattern = os.path.expanduser(words[index])
    for path, folder in _matches(Path(), Path(pattern).parts):
        word = f".{os.sep}{path}" if pattern.startswith(("./", ".\\")) else str(path)
        filled = [*words[:index], word, *words[index + 1 :]]
        name = word if len(words) == 1 else " ".join(map(_quoted, filled))
        found.append(Submission(name, tuple(filled), absolute(str(folder)), is_from_pattern=True))
    return found


def _quoted(word: str) -> str:
    if '"' in word:
        return shlex.quote(word)
    return f'"{word}"' if " " in word or "'" in word else word


def _matches(base: Path, parts: Sequence[str]) -> Iterator[tuple[Path, Path]]:
    """Each path that the pattern stands for, with the folder that its last `*` stood for."""
    wild = next((index for index, part in enumerate(parts) if "*" in part), None)
    if wild is None:
        yield base.joinpath(*parts), base
        return
    pattern = Path(glob.escape(str(base)), *parts[: wild + 1])
    rest = parts[wild + 1 :]
    for path in map(Path, sorted(glob.glob(str(pattern)))):
        if not rest and path.is_file():
            yield path, path.parent
        elif rest and path.is_dir() and path.name not in _NOT_SUBMISSIONS:
            yield from list(_matches(path, rest)) or [(path.joinpath(*rest), path)]


def _project_folder(words: Sequence[str], recipe: Recipe | None) -> str:
    """The nearest folder above the compiler that has a build file, or else the compiler's own."""
    names = [word for word in words if os.path.dirname(word) or os.path.isfile(word)]
    paths = [Path(os.path.expanduser(name)) for name in names if not {*name} & {*"{*="}]
    # In `/usr/bin/python ana/mine.py` the interpreter comes first.
    path = next((path for path in paths if not path.is_absolute()), paths[-1] if paths else Path())
    folders = [folder for folder in path.parents if os.path.isdir(folder)] or [Path()]
    if recipe:
        markers = (*_BUILD_FILES, *(word for word in recipe.steps[0] if not os.path.isabs(word)))
        for folder in folders:
            if any(os.path.isfile(folder / name) for name in markers):
                return absolute(str(folder))
    return absolute(str(folders[0]))


def build_all(
    submissions: Sequence[Submission], recipe: Recipe, scratch: Path, jobs: int
) -> list[Submission]:
    """The same submissions, each with its copy inside `scratch`, or with its problem."""
    from concurrent.futures import ThreadPoolExecutor

    for program, *arguments in recipe.steps:
        _refuse_shell_syntax(program, arguments)
        is_tool = not (os.path.dirname(program) or recipe.wrapper)
        if is_tool and not any(Path(other.folder, program).exists() for other in submissions):
            resolve([program], "the build command")  # A missing tool is no student's fault.
    copies = [
        submission._replace(copy=str(scratch / str(number)))
        for number, submission in enumerate(submissions)
    ]
    with ThreadPoolExecutor(jobs) as executor:
        try:
            problems = list(executor.map(lambda copy: _build(copy, recipe), copies))
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
            kill_abandoned(scratch)
    return [copy._replace(problem=problem) for copy, problem in zip(copies, problems, strict=True)]


def _refuse_shell_syntax(program: str, arguments: Sequence[str]) -> None:
    """With no shell, `make clean; make` would fail every build, and give the class zeros."""
    refuse_shell_operators(arguments)
    has_semicolon = any(re.fullmatch(r"\S+;", word) for word in (program, *arguments))
    if has_semicolon or re.fullmatch(r"cd|export|\w+=.*", program):
        advice = "join its steps with `&&`, and put `cd` or variables in a script"
        raise CommandError(f"the build is run with no shell: {advice}")


def _build(submission: Submission, recipe: Recipe) -> Problem | None:
    assert submission.copy
    copy = Path(submission.copy)

    def skipped(folder: str, names: list[str]) -> list[str]:
        """The copy itself may lie inside the folder. Pipes and sockets cannot be copied."""
        return [
            path.name
            for path in (Path(folder, name) for name in names)
            if path.name == ".git" or path == copy.parent or path.is_fifo() or path.is_socket()
        ]

    def locate(word: str) -> str:
        """The student's file, or else the teacher's."""
        is_own = os.path.lexists(copy / word) or not os.path.isfile(absolute(word))
        return os.path.normpath(copy / word) if is_own else absolute(word)

    try:
        shutil.copytree(submission.folder, copy, symlinks=True, ignore=skipped)
    except OSError as error:
        return Problem("its folder could not be copied", abridged(str(error)))
    wrapper = fill_command(recipe.wrapper, dir=str(copy), submission=str(copy))
    deadline, log = time.monotonic() + recipe.timeout, ""
    for program, *arguments in recipe.steps:
        # Other words stay as they are: in `make diy`, the file is a target.
        arguments = [word if (copy / word).exists() else _teachers(word) for word in arguments]
        try:
            words = resolve([program], "the build command", locate, bool(wrapper))
            words = [*wrapper, *words, *arguments]
            finished = run_command(words, copy, deadline - time.monotonic(), {})
        except CommandError as error:
            return Problem(str(error), log)
        except OSError as error:
            return Problem(f"the build could not be started: {why_not_started(words[0], error)}")
        log += finished.log.replace(f"{copy}{os.sep}", "")
        if finished.overrun == "time":
            return Problem(f"the build was stopped after {recipe.timeout:g} s", log)
        if finished.overrun:
            return Problem("the build was stopped for writing too much", log)
        if finished.status:
            return Problem(f"the build failed with status {finished.status}", log)
    return None


def _teachers(word: str) -> str:
    """A script or makefile that the teacher keeps, as in `sh build.sh` or `make -f ./rules`."""
    return absolute(word) if "." in word and os.path.isfile(absolute(word)) else word
