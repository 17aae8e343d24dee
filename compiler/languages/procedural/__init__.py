"""What neo-gorm and LisC have in common: braces, typed variables, arrays, strings and formats.

text - lexer - parser - tree - checker - checked tree - lowering - IR

A language extends the lexer, the parser and the checker with its own tokens, statements and typing
rules. The two trees and the lowering are the same for both.
"""

from diybench.compiler.languages.common.front_end import FrontEnd
from diybench.compiler.languages.procedural.checker import Checker
from diybench.compiler.languages.procedural.lexer import Lexer
from diybench.compiler.languages.procedural.lowering import lower
from diybench.compiler.languages.procedural.parser import Parser


def front_end(lexer: type[Lexer], parser: type[Parser], checker: type[Checker]) -> FrontEnd:
    return FrontEnd(
        lambda reporter: lexer(reporter).scan(),
        lambda reporter: parser(lexer(reporter).scan(), reporter).file(),
        lambda file, reporter: checker(reporter, file).program(),
        lambda program, reporter: lower(program, reporter.source),
    )
