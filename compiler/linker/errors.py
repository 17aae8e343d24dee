"""Link errors: names as the source has them, at their place, with the likely fix."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from diybench.compiler.diagnostics import Diagnostic, LinkError, Severity
from diybench.compiler.diagnostics.suggest import closest, did_you_mean, is_typo
from diybench.compiler.linker.choice import ENTRY_NAMES, ENTRY_SPELLINGS, START
from diybench.compiler.linker.resolution import Program, Target
from diybench.compiler.source import Source, Span
from diybench.runtime.image import Location, source_name
from diybench.runtime.library import LIBRARIES, public_members

MAX_ERRORS = 50

_HOW_TO_EXPORT = "mark the definition `public`, or in assembly `global`"


def link_error(program: Program) -> LinkError:
    diagnostics = list(islice(_Errors(program).errors(program), MAX_ERRORS + 1))
    if len(diagnostics) > MAX_ERRORS:
        diagnostics[-1] = Diagnostic("note", f"only the first {MAX_ERRORS} errors are shown")
    return LinkError(diagnostics)


class _Errors:
    def __init__(self, program: Program) -> None:
        units, library = program.units, program.library
        self._library = library
        self._program = [unit for unit in units if not unit.in_library]
        self._defined = [
            Target(unit, definition)
            for unit in self._program
            for definition in unit.file.definitions
        ]
        self._public = [
            *(symbol.name for _, symbol in self._defined if symbol.binding != "local"),
            *(name for name in library.public_symbols() if name not in ENTRY_NAMES),
        ]
        self._sources = {
            name: Source(name, text) for unit in units for name, text in unit.file.sources.items()
        }

    def errors(self, program: Program) -> Iterator[Diagnostic]:
        for first, second in program.duplicates:
            yield self._duplicate(first, second)
        wanted_entry = None
        for unit, relocation in program.undefined:
            if unit.in_library and relocation.target in ENTRY_NAMES:
                wanted_entry = relocation.target
            else:
                yield self._undefined(relocation.target, relocation.location)
        if wanted_entry:
            yield self._no_entry("entry" if wanted_entry in ENTRY_SPELLINGS else wanted_entry)
        if not program.start:
            help = f"define `{START}` in your linux.asm, and declare it `global`"
            yield Diagnostic("error", f"the runtime library has no `{START}`", help=help)

    def _duplicate(self, first: Target, second: Target) -> Diagnostic:
        name = source_name(second.definition.name)
        error = self._at_definition("error", second, f"`{name}` is defined more than once")
        note = self._at_definition("note", first, "the first definition is here")
        help = "rename one of the two, or keep one private to its file"
        is_entry = second.unit.file.is_compiled and second.definition.name in ENTRY_SPELLINGS
        if is_entry and not _find_word(name, error.source_line):  # Its author never wrote it.
            error = error._replace(message="the program has more than one place to start")
            note = note._replace(message="it also starts here")
            help = "this file is a whole program: run or build it on its own"
        if first.unit.file.name == second.unit.file.name:
            help = f"{first.unit.file.name} is given twice"
        return error._replace(help=help, notes=(note,))

    def _undefined(self, symbol: str, location: Location) -> Diagnostic:
        # Only diy's functions get an underscore, and an ELF file's names are shown as they are.
        is_decorated = location.line and self._library.built_in == "diy"
        name = source_name(symbol) if is_decorated else symbol
        error = self._at("error", location, symbol, f"undefined symbol `{name}`")
        if name != symbol and _find_word(symbol, error.source_line):
            error = error._replace(message=f"{error.message} (`{symbol}` in assembly)")
        namesakes = (target for target in self._defined if target.definition.name == symbol)
        if private := next(namesakes, None):
            note = self._at_definition("note", private, "it is defined here, but not exported")
            return error._replace(help=_HOW_TO_EXPORT, notes=(note,))
        return error._replace(help=self._renaming_macro(symbol, location) or self._advice(symbol))

    def _renaming_macro(self, symbol: str, location: Location) -> str | None:
        """Portable assembly renames C's routines under an `%ifdef` for the object format."""
        source = self._sources.get(location.file)
        guard = ""
        for line in source.text.splitlines() if source else ():
            match line.split():
                case ["%ifdef" | "%elifdef", name, *_]:
                    guard = name
                case ["%else" | "%endif", *_]:
                    guard = ""
                case ["%define", old, new, *_] if guard and old == symbol and new in self._public:
                    return f"this file renames it to `{new}` if `{guard}` is defined: add -D{guard}"
        return None

    def _advice(self, symbol: str) -> str:
        name = source_name(symbol)
        if self._library.built_in != "diy" and name != symbol and name in self._public:
            return f"write `{name}`: Linux, unlike macOS and Windows, adds no underscore to names"
        if symbol in self._public:
            return (
                f"the library's `{name}` is a function, not a variable: "
                "to call it, declare it with parentheses; to define a variable, give it a value"
            )
        if (other := name if name != symbol else f"_{name}") in self._public:
            return (
                f"the symbol `{other}` exists, but `{symbol}` is wanted: "
                "a function's symbol starts with an underscore, and a variable's does not"
            )
        if file := self._library.replaced_file(symbol):
            return f"your own {file}, which replaces the standard one, does not export `{symbol}`"
        if elsewhere := self._in_other_library(symbol):
            return elsewhere
        # A missing file is far likelier than a name that is wrong in several places.
        near = {known for known in map(source_name, self._public) if is_typo(name, known)}
        guess = did_you_mean(name, sorted(near))
        return guess or "define it, or add the file that does to the command line"

    def _in_other_library(self, symbol: str) -> str | None:
        used = self._library.built_in
        others = [library for library in LIBRARIES if library != used]
        if having := [library for library in others if symbol in public_members(library)]:
            advice = f"choose it with `--library {having[0]}`"
            if any(unit.file.is_compiled for unit in self._program):
                advice = "call it from a .c file"
            return (
                f"`{symbol}` is in the {having[0]} library, and this program uses {used}: {advice}"
            )
        bare = source_name(symbol)
        if having := [library for library in others if bare in public_members(library)]:
            return f"`{bare}` is in the {having[0]} library, which puts no underscore before names"
        return None

    def _no_entry(self, entry: str) -> Diagnostic:
        message = f"the program has no public `{entry}` function"
        for target in self._defined:
            name = target.definition.name
            if name in (ENTRY_SPELLINGS if target.unit.file.is_compiled else (START, *ENTRY_NAMES)):
                name = "entry" if name in ENTRY_SPELLINGS else name
                help = _HOW_TO_EXPORT if target.is_code else f"this `{name}` is not a function"
                error = self._at_definition("error", target, message.replace(entry, name))
                return error._replace(help=help)
        functions = {
            source_name(code.definition.name): code for code in self._defined if code.is_code
        }
        if guess := "main" if "main" in functions else closest(entry, functions):
            error = self._at_definition("error", functions[guess], message)
            return error._replace(help=f"a program starts at `{entry}`: rename `{guess}`")
        file = self._program[0].file.name if len(self._program) == 1 else ""
        starts = f"`{entry}`"
        if not any(unit.file.is_compiled for unit in self._program):
            message = "the program has no entry point"
            starts = "`_start`, `main`, `_main` or `entry`"
        help = f"a program starts at {starts}: define it, or add the file that does"
        return Diagnostic("error", message, file, help=help)

    def _at_definition(self, severity: Severity, target: Target, message: str) -> Diagnostic:
        return self._at(severity, target.definition.location, target.definition.name, message)

    def _at(self, severity: Severity, location: Location, symbol: str, message: str) -> Diagnostic:
        """Object files know the line at most, so the name is looked for in the text."""
        source = self._sources.get(location.file)
        if source and not location.line and (first := _find_word(symbol, source.text)):
            return source.diagnostic(severity, Span(*first), message)
        if source is None or not 0 < location.line <= source.line_number(len(source.text)):
            return Diagnostic(severity, message, location.file, location.line)
        line = source.line_span(location.line)
        text = source.excerpt(line)
        word = _find_word(symbol, text) or _find_word(source_name(symbol), text)
        start, end = word or (len(text) - len(text.lstrip()), len(text))
        return source.diagnostic(severity, Span(line.start + start, line.start + end), message)


def _find_word(word: str, text: str) -> tuple[int, int] | None:
    found = re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text)
    return found.span() if found else None
