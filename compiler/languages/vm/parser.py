"""Parses a `.vm` file and checks its labels. After an error it resumes on the next line."""

from diybench.compiler.diagnostics.suggest import did_you_mean
from diybench.compiler.languages.common.cursor import Cursor, Mismatch
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.scopes import Scopes
from diybench.compiler.languages.common.tokens import END, INTEGER, NAME, STRING, Token
from diybench.compiler.languages.progz.machine import MAX_CELLS
from diybench.compiler.languages.vm.instructions import SHAPES, Instruction, Label, Operand, Program
from diybench.compiler.languages.vm.lexer import tokenize
from diybench.compiler.source import Span

_TOKEN_KINDS = {Operand.STRING: STRING, Operand.LABEL: NAME}


def parse(reporter: Reporter) -> Program:
    """As much as could be parsed; the reporter has the errors."""
    program = _Parser(tokenize(reporter), reporter).program()
    labels: Scopes[Label] = Scopes(reporter)
    for label in program.labels:
        labels.declare(label)
    for instruction in program.instructions:
        if instruction.operand and instruction.operand.kind == NAME:
            labels.resolve(instruction.label, instruction.operand.span)
    return program


class _Parser(Cursor):
    def refuse_long_statements(self) -> None:
        """Nothing here nests, and no `;` divides the file."""

    # program = { name ":" | instruction }
    def program(self) -> Program:
        instructions: list[Instruction] = []
        labels = []
        while not self.at(END):
            start = self.index
            try:
                if self._at_label():
                    labels.append(Label(self.token.text, len(instructions), self.token.span))
                    self.advance()
                    self.advance()
                else:
                    instructions.append(self._instruction())
            except Mismatch:
                while not (self.at(END) or (self.index > start and self.starts_line())):
                    self.advance()
                self.doubt_names(start)
        if not (instructions or self.reporter.error_count):
            self.error(self.token.span, "the file has no instructions")
        is_open = not instructions or instructions[-1].name != "stop"
        if is_open or (labels and labels[-1].position == len(instructions)):
            instructions.append(Instruction("stop", None, self.token.span))
        return Program(tuple(instructions), tuple(labels), Span(0, self.token.span.end))

    def _at_label(self) -> bool:
        return self.at(NAME) and self.peek().kind == ":"

    # instruction = name [ integer | string | name ]
    def _instruction(self) -> Instruction:
        first = self.token
        if not self.at(NAME):
            self.fail(first.span, f"expected an instruction, found {first.describe()}")
        name = first.text.lower()
        if name not in SHAPES:
            help = did_you_mean(name, SHAPES) or "only those of progz's listings are known"
            self.fail(first.span, f"unknown instruction {first.describe()}", help)
        self.advance()
        wanted = SHAPES[name].operand
        if wanted is None and self.at(INTEGER, STRING) and not self.starts_line():
            self.fail(self.token.span, f"`{name}` takes no operand")
        return Instruction(name, wanted and self._operand(name, wanted), self.span_from(first))

    def _operand(self, name: str, wanted: Operand) -> Token:
        if self.at(END) or self.starts_line():
            self.fail(self.after_previous(), f"expected {wanted.value} after `{name}`")
        token = self.expect(_TOKEN_KINDS.get(wanted, INTEGER), f"{wanted.value} after `{name}`")
        if wanted in (Operand.COUNT, Operand.CELL) and token.value not in range(MAX_CELLS + 1):
            self.fail(token.span, f"the operand of `{name}` must be from 0 to {MAX_CELLS:,}")
        return token
