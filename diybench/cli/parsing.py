"""A command's argument parser, and the kinds of value that options take."""

from __future__ import annotations

import argparse
import math
import os
import re
import sys
from typing import NoReturn

USAGE_STATUS = 2

# Groups of options that few people need. `--help` only names their options.
LINKING, LIMITS = "assembling and linking", "limits"


class UsageError(Exception):
    """The command line is wrong. The message says how."""


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        # argparse makes one for each option, and asking for the terminal's width imports shutil.
        super().__init__(prog, max_help_position=28, width=100)


class Parser(argparse.ArgumentParser):
    """Options may stand between files. What follows `--` becomes `args.arguments`."""

    def __init__(self, command: str, description: str, runs_program: bool) -> None:
        super().__init__(
            f"diybench {command}", None, description, formatter_class=_Formatter, allow_abbrev=False
        )
        self.add_argument("--help-all", action="help", help=argparse.SUPPRESS)
        self._runs_program = runs_program
        self._is_brief = True
        if runs_program:
            self.usage = "%(prog)s [OPTION...] FILE... [-- ARG...]"

    def parse(self, words: list[str]) -> argparse.Namespace:
        arguments: list[str] = []
        if self._runs_program and "--" in words:
            split = words.index("--")
            words, arguments = words[:split], words[split + 1 :]
        self._is_brief = "--help-all" not in words
        parse = self.parse_known_args if "--" in words else self.parse_known_intermixed_args
        args, unknown = parse(words, argparse.Namespace(arguments=arguments))
        if unknown:
            raise UsageError(self._describe_unknown(unknown[0]))
        if sys.platform == "win32":
            self._expand_wildcards(args)
        return args

    def format_help(self) -> str:
        rare = [group for group in self._action_groups if group.title in (LINKING, LIMITS)]
        if not rare or not self._is_brief:
            return super().format_help()
        import textwrap

        self._action_groups = [group for group in self._action_groups if group not in rare]
        flags = " ".join(
            flag
            for group in rare
            for action in group._group_actions
            for flag in action.option_strings
        )
        names = textwrap.fill(
            flags, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
        )
        return f"{super().format_help()}\nmore options, which --help-all explains:\n{names}\n"

    def _expand_wildcards(self, args: argparse.Namespace) -> None:
        """In lists of files, as other systems' shells do. Windows leaves that to each program."""
        for action in self._get_positional_actions():
            if isinstance(words := getattr(args, action.dest), list):
                setattr(args, action.dest, [path for word in words for path in _matches(word)])

    def error(self, message: str) -> NoReturn:
        raise UsageError(message)

    def report(self, error: UsageError) -> None:
        from diybench.reports.terminal import printable, say

        say(f"{self.prog}: error: {printable(str(error))}")
        say(f"`{self.prog} --help` shows the usage and the options")

    def _describe_unknown(self, word: str) -> str:
        from diybench.compiler.diagnostics.suggest import did_you_mean

        if not word.startswith("-"):
            return f"unexpected argument `{word}`"
        option = word.partition("=")[0]
        if guess := did_you_mean(option, self._option_string_actions):
            return f"unknown option `{option}`; {guess}"
        advice = "; the program's own arguments go after `--`" if self._runs_program else ""
        return f"unknown option `{option}`{advice}"


def _matches(word: str) -> list[str]:
    if not {"*", "?"} & set(word) or os.path.exists(word):
        return [word]
    import glob

    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]


def whole_number(text: str) -> int:
    """Zero or more."""
    if not re.fullmatch(r"\d+(_\d+)*", text) or len(text) > 30:
        raise argparse.ArgumentTypeError(f"expected a whole number, not `{text}`")
    return int(text)


def positive_integer(text: str) -> int:
    if number := whole_number(text):
        return number
    raise argparse.ArgumentTypeError("expected a number above 0")


def positive_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < 1e15:
        raise argparse.ArgumentTypeError(f"expected a number above 0, not `{text}`")
    return number
