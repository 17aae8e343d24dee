"""A compiler with several mistakes at once, and with a student's manners.

`StudentCompiler` runs in this process, but is judged by the code that judges a command.
`command()` gives the same as a real one.
"""

import sys
from pathlib import Path
from typing import NamedTuple

from diybench.compiler.diagnostics import CompileError
from diybench.compiler.source import Source
from diybench.conformance.runner.compilers import CommandCompiler
from diybench.conformance.runner.process import Finished
from support.planting import Crash, Refusal, compile_with, running
from support.student_mistakes import BAD_TYPES, MISTAKES, NO_LEFT_VALUE, SYNTAX

MANNERS = ("chatty", "portuguese", "untidy", "vague")
"""It prints its tree; has other words; leaves its output after an error; gives no line numbers."""

_PORTUGUESE = {
    SYNTAX: "erro de sintaxe",
    NO_LEFT_VALUE: "atribuição inválida",
    BAD_TYPES: "tipos incompatíveis",
}
_SEGFAULT = 139
"""As a shell reports it."""


class Student(NamedTuple):
    mistakes: tuple[str, ...]
    manners: tuple[str, ...] = ()

    def translate(self, path, output):
        """Gives the exit status and what is printed."""
        source = Source.read(path)
        chatter = _tree_of(source) if "chatty" in self.manners else ""
        try:
            assembly = compile_with([MISTAKES[name] for name in self.mistakes], source)
        except Crash as crash:
            return _SEGFAULT, f"{chatter}{crash}\n"
        except Refusal as refusal:
            complaint, offset = refusal.args
            line = source.line_number(offset)
        except CompileError as error:
            first = next(found for found in error.diagnostics if found.severity == "error")
            complaint, line = SYNTAX, first.line or 1
        else:
            Path(output).write_text(assembly, encoding="utf-8")
            return 0, chatter
        if "untidy" in self.manners:
            Path(output).write_text("segment .text\n")
        return 1, f"{chatter}{self._error(source, complaint, line)}\n{chatter}1 error\n"

    def _error(self, source, complaint, line):
        near = (source.line_text(line).split() or [""])[-1]
        if "vague" in self.manners:
            return f"error: {complaint}"
        if "portuguese" in self.manners:
            return f"Erro na linha {line}: {_PORTUGUESE.get(complaint, complaint)} perto de {near}"
        return f"{source.name}:{line}: {complaint} at or before '{near}'"


def _tree_of(source):
    """Something that, like a syntax tree, changes with every change to the program."""
    code = (line.split() for line in source.text.splitlines() if not line.startswith("=="))
    return "".join(f"({' ('.join(words)}{')' * len(words)}\n" for words in code if words)


class StudentCompiler(CommandCompiler):
    def __init__(self, student, name="./diy"):
        super().__init__(command(student))
        self.name = name
        self.student = student

    def _run(self, source):
        return Finished(*self.student.translate(source, source.with_suffix(".asm")), None)


def command(student):
    return running(main, ",".join((*student.mistakes, *student.manners)))


def main(traits, source, output):
    traits = traits.split(",")
    mistakes = tuple(trait for trait in traits if trait not in MANNERS)
    status, log = Student(mistakes, tuple(traits)).translate(source, output)
    sys.stdout.buffer.write(log.encode())
    sys.exit(status)
