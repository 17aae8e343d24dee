"""The front end of LisC: `def` and `set`, globals, coercions, and strings that can be changed."""

from diybench.compiler.languages.lisc.checker import LiscChecker
from diybench.compiler.languages.lisc.lexer import LiscLexer
from diybench.compiler.languages.lisc.parser import LiscParser
from diybench.compiler.languages.procedural import front_end

FRONT_END = front_end(LiscLexer, LiscParser, LiscChecker)
