"""The front end of `.vm` files: the assembly of the stack machine that progz compiles to.

text - lexer - parser - instructions - flow - lowering - IR
"""

from diybench.compiler.languages.common.front_end import FrontEnd
from diybench.compiler.languages.vm.lexer import tokenize
from diybench.compiler.languages.vm.lowering import lower
from diybench.compiler.languages.vm.parser import parse

# The parser checks the labels, and lowering checks the use of the stack.
FRONT_END = FrontEnd(tokenize, parse, lambda program, _: program, lower)
