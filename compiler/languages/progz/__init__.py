"""The front end of progz. It has one type and one scope, so the checker only reads the tree.

text - lexer - parser - tree - checker - lowering - IR
                                       - listing - the stack machine's assembly
"""

from diybench.compiler.ir import Module
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.progz.checker import check
from diybench.compiler.languages.progz.lexer import tokenize
from diybench.compiler.languages.progz.listing import write_listing
from diybench.compiler.languages.progz.lowering import lower
from diybench.compiler.languages.progz.parser import parse
from diybench.compiler.languages.progz.tree import Program
from diybench.compiler.languages.table import FrontEnd


def _analyse(reporter: Reporter) -> Program:
    program = parse(reporter)
    check(program, reporter)
    reporter.raise_errors()
    return program


def _to_ir(reporter: Reporter) -> Module:
    return lower(_analyse(reporter), reporter.source)


def _to_listing(reporter: Reporter) -> str:
    return write_listing(_analyse(reporter))


FRONT_END = FrontEnd(tokenize, parse, _analyse, _to_ir, {"vm": _to_listing})
