"""Reads diybench.toml, whose keys are the options of `diybench test`."""

import os
import re
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from diybench.compiler.diagnostics import FileError
from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.compiler.languages.table import LANGUAGES, language_named
from diybench.compiler.pipeline import LEVELS
from diybench.compiler.source import Source
from diybench.conformance.cases import CaseError
from diybench.conformance.runner.outputs import COMPARISONS
from diybench.emulator.launch import MEGABYTE
from diybench.runtime.library import LIBRARIES

CONFIG_FILE = "diybench.toml"

_COMMANDS = {"build": "build", "wrapper": "wrapper", "compilers": "compiler", "cc": "cc"}


class _Expected(Exception):
    """Says what a value should have been."""


def read_config() -> dict[str, Any]:
    """The working folder's options, under the names that RunOptions takes. Raises CaseError."""
    if not os.path.lexists(CONFIG_FILE):
        return {}
    table = _parse()
    if isinstance(table.get("test"), dict):
        table |= table.pop("test")
    values = {}
    for written, value in table.items():
        key = _KEYS.get(written.replace("_", "-"))
        if not key:
            advice = did_you_mean(written, _KEYS) or f"the keys are {', '.join(_KEYS)}"
            raise CaseError(f"{CONFIG_FILE}: unknown key `{written}`; {advice}")
        try:
            values[key.option] = key.convert(value)
        except _Expected as expected:
            message = f"`{written}` takes {expected}, not {value!r:.60}"
            raise CaseError(f"{CONFIG_FILE}: {message}") from None
    return values


def configured_commands(config: Mapping[str, Any], given: Collection[str]) -> Iterator[str]:
    """A line for each command that only the file names: nobody should run one unawares."""
    for option, key in _COMMANDS.items():
        commands = () if option in given else config.get(option, ())
        for command in [commands] if isinstance(commands, str) else commands:
            yield f"{CONFIG_FILE}: {key}: {command}"


def _parse() -> dict[str, Any]:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    try:
        text = Source.read(CONFIG_FILE).text
        table: dict[str, Any] = tomllib.loads(text)
    except FileError as error:
        raise CaseError(f"{CONFIG_FILE}: {error.diagnostics[0].message}") from None
    except tomllib.TOMLDecodeError as error:
        raise CaseError(f"{CONFIG_FILE}: {error}{_syntax_advice(text, str(error))}") from None
    except RecursionError:
        raise CaseError(f"{CONFIG_FILE}: it is nested too deeply") from None
    return table


def _syntax_advice(text: str, message: str) -> str:
    number = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return "; write a path with `/`, or between 'single quotes'"
    return '; text goes between straight quotes, as in ext = "til"' if "value" in message else ""


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _Expected("text in quotes")
    if re.search(r"[\0-\x1f]", value.strip()):  # The \t of ".\til" is a tab.
        raise _Expected("plain text (write a Windows path with `/`)")
    return value


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value if isinstance(value, list) else [value]))


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise _Expected("true or false")
    return value


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e15:
        raise _Expected("a number, 0 or more")
    return value


def _positive(value: object) -> float:
    if number := _number(value):
        return number
    raise _Expected("a number above 0")


def _count(value: object) -> int:
    if not isinstance(number := _positive(value), int):
        raise _Expected("a whole number")
    return number


def _megabytes(value: object) -> int:
    return round(_positive(value) * MEGABYTE)


def _one_of(*choices: object) -> Callable[[object], object]:
    def convert(value: object) -> object:
        if value not in choices or type(value) is not type(choices[0]):
            raise _Expected(f"one of {', '.join(map(str, choices))}")
        return value

    return convert


def _language(value: object) -> str:
    if language := language_named(_text(value)):
        return language.name
    raise _Expected(f"one of {', '.join(LANGUAGES)} (for another language, set `ext`)")


def _weights(value: object) -> dict[str, float]:
    if not isinstance(value, dict):
        raise _Expected("a table of topics, under a line `[weights]`")
    for topic in value:
        if topic.replace("_", "-") in _KEYS:
            raise CaseError(f"{CONFIG_FILE}: `{topic}` must come before the line `[weights]`")
    try:
        return {topic: _number(weight) for topic, weight in value.items()}
    except _Expected:
        raise _Expected("a number, 0 or more, for each topic") from None


class _Key(NamedTuple):
    option: str
    convert: Callable[[object], object]


_KEYS = {
    "paths": _Key("paths", _texts),
    "compiler": _Key("compilers", _texts),
    "ext": _Key("extension", _text),
    "lang": _Key("language", _language),
    "compare": _Key("compare", _one_of(*COMPARISONS)),
    "ignore-status": _Key("ignore_status", _flag),
    "rulings": _Key("rulings", _flag),
    "sanitize": _Key("sanitize", _flag),
    "link": _Key("extra_files", _texts),
    "library": _Key("library", _one_of(*LIBRARIES)),
    "runtime": _Key("runtime", _texts),
    "include": _Key("include_folders", _texts),
    "define": _Key("defines", _texts),
    "cc": _Key("cc", _text),
    "build": _Key("build", _text),
    "build-timeout": _Key("build_timeout", _positive),
    "wrapper": _Key("wrapper", _text),
    "weights": _Key("weights", _weights),
    "level": _Key("level", _one_of(*LEVELS)),
    "jobs": _Key("jobs", _count),
    "compile-timeout": _Key("compile_timeout", _positive),
    "timeout": _Key("limit_timeout", lambda value: _number(value) or None),
    "max-instructions": _Key("limit_instructions", _count),
    "memory": _Key("limit_memory", _megabytes),
    "max-output": _Key("limit_output", _megabytes),
    "max-file-space": _Key("limit_file_space", _megabytes),
    "max-open-files": _Key("limit_open_files", _count),
    "max-processes": _Key("limit_processes", _count),
}
