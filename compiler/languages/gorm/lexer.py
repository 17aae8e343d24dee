"""neo-gorm's tokens."""

from typing import ClassVar

from diybench.compiler.languages.gorm.words import KEYWORDS
from diybench.compiler.languages.procedural.lexer import Lexer, token_pattern


class GormLexer(Lexer):
    keywords = KEYWORDS
    pattern = token_pattern("+ - * / % < <= > >= == != = ! & && | || .. ^ ( ) [ ] { } , : ;")
    stray_help: ClassVar = {
        "#": "a comment starts with `//`, and there is nothing to include",
        ".": "strings are joined with `..`, and the length of `v` is `v^`",
        "?": "there is no `? :`; use `if`",
    }
