"""Turns the text of a command into arguments that work from a scratch folder, with no shell."""

import errno
import os
import re
import shlex
import shutil
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

_SHELL_OPERATORS = frozenset({"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"})

Locate = Callable[[str], str]
"""Gives the absolute path that a word would stand for."""


class CommandError(Exception):
    """The command cannot be run at all."""


class Command(NamedTuple):
    words: tuple[str, ...]
    reads_stdin: bool = False
    """`< {src}`"""
    writes_stdout: bool = False
    """`> {asm}`"""


def absolute(word: str) -> str:
    return os.path.abspath(os.path.expanduser(word))


def split_command(text: str) -> list[str]:
    """As a POSIX shell would. The name of a file needs no quotes."""
    folder, name = os.path.split(text)
    if os.path.isfile(text) or (" " in folder and " " not in name and os.path.isdir(folder)):
        return [text]
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if os.sep == "\\":
        lexer.escape = ""
    try:
        words = list(lexer)
    except ValueError as error:
        raise CommandError(f"cannot read the command `{text}`: {str(error).lower()}") from None
    if not words:
        raise CommandError("the command is empty")
    return words


def compiler_command(
    words: Sequence[str], locate: Locate = absolute, is_wrapped: bool = False
) -> Command:
    """With relative paths made absolute, and with the source's place among the words."""
    words = list(words)
    reads_stdin = _take_redirection(words, "<", "{src}")
    writes_stdout = _take_redirection(words, ">", "{asm}")
    words = resolve(words, "the compiler", locate, is_wrapped)
    if not reads_stdin and not any("{src}" in word for word in words):
        has_output = writes_stdout or any("{asm}" in word for word in words)
        words += ["{src}"] if has_output else ["{src}", "{asm}"]
    return Command(tuple(words), reads_stdin, writes_stdout)


def resolve(
    words: Sequence[str], role: str, locate: Locate = absolute, is_wrapped: bool = False
) -> list[str]:
    """Make the program and the paths absolute. A wrapper has a PATH of its own, for bare names."""
    refuse_shell_operators(words)
    if not words:
        raise CommandError("the command is empty")
    program = words[0]
    if not is_wrapped or os.path.dirname(program) or os.path.isfile(locate(program)):
        program = _find_program(program, role, locate)
    return [program, *(_anchor(word, before, locate) for before, word in pairwise(words))]


def refuse_shell_operators(words: Sequence[str]) -> None:
    for operator in _SHELL_OPERATORS.intersection(words):
        raise CommandError(f"the command is run with no shell: put `{operator}` in a script")


def fill_command(words: Sequence[str], **paths: str) -> list[str]:
    """Put each path in the place of its `{name}`."""
    return [
        re.sub(r"\{(\w+)\}", lambda match: paths.get(match[1], match[0]), word) for word in words
    ]


def why_not_started(program: str, error: OSError) -> str:
    """The system's own words mislead: it calls a script missing when its interpreter is."""
    if error.errno == errno.ENOEXEC:
        return "it is not a program for this system; a script needs a `#!` line, or its interpreter"
    try:
        with open(program, "rb") as file:
            first_line = file.readline(200)
    except OSError:
        return str(error.strerror)
    if error.errno != errno.ENOENT:
        return str(error.strerror)
    if not first_line.startswith(b"#!"):
        return "its dynamic loader is missing; rebuild it on this system"
    if first_line.endswith(b"\r\n"):
        return "its `#!` line ends in CRLF; save it with Unix line ends"
    return "the interpreter in its `#!` line does not exist"


def _take_redirection(words: list[str], operator: str, target: str) -> bool:
    for form in ([operator, target], [operator + target]):
        for start in range(len(words)):
            if words[start : start + len(form)] == form:
                del words[start : start + len(form)]
                return True
    return False


def _find_program(word: str, role: str, locate: Locate) -> str:
    local = locate(word)
    on_path = [] if os.path.dirname(word) else [word]
    # On Windows `./diy` is diy.exe, which `which` works out only from Python 3.12.
    endings = filter(None, os.environ.get("PATHEXT", "").split(os.pathsep))
    for candidate in (*on_path, local, *(local + ending for ending in endings)):
        if program := shutil.which(candidate):
            return os.path.abspath(program)
    if os.path.isdir(local):
        raise CommandError(f"{role} `{word}` is a folder")
    if os.path.exists(local):
        example = f', as in "python {word}"' if word.endswith(".py") else ""
        advice = f"mark it so with `chmod +x`, or name its interpreter{example}"
        raise CommandError(f"{role} `{word}` is not executable: {advice}")
    raise CommandError(f"{role} `{word}` was not found" + ", here or on the PATH" * len(on_path))


def _anchor(word: str, before: str, locate: Locate) -> str:
    """Make a word absolute if it names a path. A bare word beside a folder is a subcommand."""
    option, equals, value = word.partition("=")
    if option.startswith("-"):
        return f"{option}={_anchor(value, option, locate)}" if equals else word
    path = locate(word)
    may_be_folder = before.startswith("-") or any(mark in word for mark in ("/", os.sep, "."))
    if (
        word
        and before != "-m"
        and (os.path.isfile(path) or (may_be_folder and os.path.isdir(path)))
    ):
        return path
    return word
