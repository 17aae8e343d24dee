"""The front end of neo-gorm: sized numbers, and no conversion but with `as`."""

from diybench.compiler.languages.gorm.checker import GormChecker
from diybench.compiler.languages.gorm.lexer import GormLexer
from diybench.compiler.languages.gorm.parser import GormParser
from diybench.compiler.languages.procedural import front_end

FRONT_END = front_end(GormLexer, GormParser, GormChecker)
