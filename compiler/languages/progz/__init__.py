"""The front end of progz. It has one type and one scope, so the checker only reads the tree.

text - lexer - parser - tree - checker - lowering - IR
                                       - listing - the stack machine's assembly
"""

from diybench.compiler.languages.common.front_end import FrontEnd
from diybench.compiler.languages.progz.checker import check
from diybench.compiler.languages.progz.lexer import tokenize
from diybench.compiler.languages.progz.listing import write_listing
from diybench.compiler.languages.progz.lowering import lower
from diybench.compiler.languages.progz.parser import parse

FRONT_END = FrontEnd(tokenize, parse, check, lower, {"vm": write_listing})
