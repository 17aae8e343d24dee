"""The front end of diy, and of factorial, which is diy with two errors turned into warnings.

text - lexer - parser - tree - checker - checked tree - lowering - IR
"""

from collections.abc import Callable
from functools import partial

from diybench.compiler.languages.common.front_end import FrontEnd
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.diy.checked import Program
from diybench.compiler.languages.diy.checker import check
from diybench.compiler.languages.diy.dialect import Dialect
from diybench.compiler.languages.diy.lexer import tokenize
from diybench.compiler.languages.diy.lowering import lower
from diybench.compiler.languages.diy.parser import parse

FRONT_END = FrontEnd(tokenize, parse, check, lambda tree, reporter: lower(tree, reporter.source))
FACTORIAL_FRONT_END = FRONT_END._replace(
    parse=partial(parse, dialect=Dialect.FACTORIAL), check=partial(check, dialect=Dialect.FACTORIAL)
)
analyse: Callable[[Reporter], Program] = FRONT_END.analyse
