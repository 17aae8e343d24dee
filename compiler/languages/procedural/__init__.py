"""What neo-gorm and LisC have in common: braces, typed variables, arrays, strings and formats.

text - lexer - parser - tree - checker - checked tree - lowering - IR

A language extends the lexer, the parser and the checker with its own tokens, statements and typing
rules. The two trees and the lowering are the same for both.
"""

from diybench.compiler.ir import Module
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.procedural import checked, tree
from diybench.compiler.languages.procedural.checker import Checker
from diybench.compiler.languages.procedural.lexer import Lexer
from diybench.compiler.languages.procedural.lowering import lower
from diybench.compiler.languages.procedural.parser import Parser
from diybench.compiler.languages.table import FrontEnd


def front_end(lexer: type[Lexer], parser: type[Parser], checker: type[Checker]) -> FrontEnd:
    def tokenize(reporter: Reporter) -> list[Token]:
        return lexer(reporter).scan()

    def parse(reporter: Reporter) -> tree.File:
        return parser(tokenize(reporter), reporter).file()

    def analyse(reporter: Reporter) -> checked.Program:
        program = checker(reporter, parse(reporter)).program()
        reporter.raise_errors()
        return program

    def to_ir(reporter: Reporter) -> Module:
        return lower(analyse(reporter), reporter.source)

    return FrontEnd(tokenize, parse, analyse, to_ir)
