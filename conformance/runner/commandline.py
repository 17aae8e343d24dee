"""Turns the text of `--compiler` into arguments that work from a scratch folder, with no shell."""

from __future__ import annotations

import errno
import glob
import os
import re
import shlex
import shutil
from itertools import pairwise

_SHELL_OPERATORS = frozenset({"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"})


class CommandError(Exception):
    """The command cannot be run at all."""


def expand_pattern(text: str) -> list[str]:
    """`class/*/diy` stands for every file that it matches. Any other command stands for itself."""
    if "*" not in text or os.path.isfile(text):
        return [text]
    return sorted(filter(os.path.isfile, glob.glob(os.path.expanduser(text)))) or [text]


def parse_command(text: str) -> tuple[str, ...]:
    """The words, with relative paths made absolute, and with `{src}` among them."""
    words = [text] if os.path.isfile(text) else _split(text)
    if not words:
        raise CommandError("the compiler's command is empty")
    for operator in _SHELL_OPERATORS.intersection(words):
        raise CommandError(f"the command is run with no shell: put `{operator}` in a script")
    arguments = [_anchor(word, before) for before, word in pairwise(words)]
    if not any("{src}" in word for word in arguments):
        has_output = any("{asm}" in word for word in arguments)
        arguments += ["{src}"] if has_output else ["{src}", "{asm}"]
    return (_find_program(words[0]), *arguments)


def fill_command(words: tuple[str, ...], source: str, assembly: str) -> list[str]:
    paths = {"{src}": source, "{asm}": assembly}
    return [re.sub(r"\{src\}|\{asm\}", lambda match: paths[match[0]], word) for word in words]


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


def _split(text: str) -> list[str]:
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if os.sep == "\\":
        lexer.escape = ""
    try:
        return list(lexer)
    except ValueError as error:
        raise CommandError(f"cannot read the command `{text}`: {str(error).lower()}") from None


def _find_program(word: str) -> str:
    local = os.path.abspath(os.path.expanduser(word))
    # On Windows `./diy` is diy.exe, which `which` works out only from Python 3.12.
    endings = filter(None, os.environ.get("PATHEXT", "").split(os.pathsep))
    for candidate in (word, local, *(local + ending for ending in endings)):
        if program := shutil.which(candidate):
            return os.path.abspath(program)
    if os.path.isdir(local):
        raise CommandError(f"the compiler `{word}` is a folder")
    if os.path.exists(local):
        raise CommandError(
            f"the compiler `{word}` is not executable: mark it so, "
            f'or name its interpreter, as in "python {word}"'
        )
    raise CommandError(f"the compiler `{word}` was not found, here or on the PATH")


def _anchor(word: str, before: str) -> str:
    """Make a word absolute if it names a path. A bare word beside a folder is a subcommand."""
    option, equals, value = word.partition("=")
    if option.startswith("-"):
        return f"{option}={_anchor(value, option)}" if equals else word
    path = os.path.expanduser(word)
    may_be_folder = before.startswith("-") or any(mark in word for mark in ("/", os.sep, "."))
    if before != "-m" and (os.path.isfile(path) or (may_be_folder and os.path.isdir(path))):
        return os.path.abspath(path)
    return word
