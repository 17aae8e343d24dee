"""The front end of `.vm` files: the assembly of the stack machine that progz compiles to.

text - lexer - parser - instructions - flow - lowering - IR
"""

from diybench.compiler.ir import Module
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.table import FrontEnd
from diybench.compiler.languages.vm.instructions import Program
from diybench.compiler.languages.vm.lexer import tokenize
from diybench.compiler.languages.vm.lowering import lower
from diybench.compiler.languages.vm.parser import parse


def _analyse(reporter: Reporter) -> Program:
    program = parse(reporter)
    reporter.raise_errors()
    return program


def _to_ir(reporter: Reporter) -> Module:
    module = lower(_analyse(reporter), reporter)
    reporter.raise_errors()
    return module


FRONT_END = FrontEnd(tokenize, parse, _analyse, _to_ir)
