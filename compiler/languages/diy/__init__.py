"""The front end of diy, and of factorial, which is diy with two errors turned into warnings.

text - lexer - parser - tree - checker - checked tree - lowering - IR
"""

from functools import partial

from diybench.compiler.ir import Module
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.diy.checked import Program
from diybench.compiler.languages.diy.checker import check
from diybench.compiler.languages.diy.dialect import Dialect
from diybench.compiler.languages.diy.lexer import tokenize
from diybench.compiler.languages.diy.lowering import lower
from diybench.compiler.languages.diy.parser import parse
from diybench.compiler.languages.table import FrontEnd


def analyse(reporter: Reporter, dialect: Dialect = Dialect.DIY) -> Program:
    """The checked tree, or a CompileError with the lexical, syntax and type errors together."""
    program = check(parse(reporter, dialect), reporter, dialect)
    reporter.raise_errors()
    return program


def _front_end(dialect: Dialect) -> FrontEnd:
    def to_ir(reporter: Reporter) -> Module:
        return lower(analyse(reporter, dialect), reporter.source)

    return FrontEnd(
        tokenize, partial(parse, dialect=dialect), partial(analyse, dialect=dialect), to_ir
    )


FRONT_END = _front_end(Dialect.DIY)
FACTORIAL_FRONT_END = _front_end(Dialect.FACTORIAL)
