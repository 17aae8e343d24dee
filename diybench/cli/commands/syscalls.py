"""List the system calls that a program can link with, and what each does in the emulator."""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from diybench.cli.parsing import UsageError
from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.emulator.linux.table import CALLS, Call

_HEADINGS = ("number", "name", "behaviour")


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [OPTION...] [CALL...]"
    parser.add_argument("calls", nargs="*", metavar="CALL", help="names or numbers (default: all)")
    formats = ("text", "markdown", "json")
    parser.add_argument("--format", choices=formats, default="text", help="(default: text)")


def execute(args: Namespace) -> int:
    calls = [_find(word) for word in args.calls] or list(CALLS.values())
    print({"text": _text, "markdown": _markdown, "json": _json}[args.format](calls))
    return 0


def _find(word: str) -> Call:
    for call in CALLS.values():
        if word in (call.name, str(call.number)):
            return call
    advice = did_you_mean(word, (call.name for call in CALLS.values()))
    raise UsageError(f"there is no system call `{word}`; {advice}".removesuffix("; "))


def _text(calls: Sequence[Call]) -> str:
    rows = [_HEADINGS, *((str(call.number), call.name, call.behaviour) for call in calls)]
    width = max(len(name) for _, name, _ in rows)
    return "\n".join(f"{number:>6}  {name:<{width}}  {rest}" for number, name, rest in rows)


def _markdown(calls: Sequence[Call]) -> str:
    rows = [_HEADINGS, ("---:", "---", "---")]
    rows += [(str(call.number), f"`{call.name}`", call.behaviour) for call in calls]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _json(calls: Sequence[Call]) -> str:
    fields = ("number", "name", "support", "behaviour")
    rows = [{field: getattr(call, field) for field in fields} for call in calls]
    return json.dumps({"version": 1, "calls": rows}, indent=2)
