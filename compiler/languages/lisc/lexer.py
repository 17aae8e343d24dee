"""LisC's tokens."""

from typing import ClassVar

from diybench.compiler.languages.lisc.words import KEYWORDS
from diybench.compiler.languages.procedural.lexer import ESCAPES, Lexer, token_pattern


class LiscLexer(Lexer):
    keywords = KEYWORDS
    pattern = token_pattern("+ - * / % %% << < <= > >= == != = ! && || ( ) [ ] { } , ;")
    real = r"[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?"
    escapes: ClassVar = {**ESCAPES, "0": "\0"}
    stray_help: ClassVar = {
        "&": "logical and is `&&`",
        "|": "logical or is `||`",
        "#": "a comment starts with `//`, and there is nothing to include",
        "\\": "a comment starts with `//`",
        ".": "strings are joined with `<<`",
        "\u00ab": "strings are joined with `<<`",
        "?": "there is no `? :`; use `if`",
    }
