"""LisC's tokens, keywords and types."""

from typing import ClassVar

from diybench.compiler.languages.procedural.lexer import (
    COMMON_FOREIGN_WORDS,
    ESCAPES,
    Lexer,
    token_pattern,
)
from diybench.compiler.languages.procedural.types import BOOL, CHAR, Kind, Type

INT = Type("int", Kind.SIGNED, 4)
FLOAT = Type("float", Kind.FLOAT, 4)
STRING = Type("string", Kind.STRING, 4)
TYPES = {type.name: type for type in (INT, FLOAT, BOOL, CHAR, STRING)}
DECLARERS = {f"def{name}": type for name, type in TYPES.items()}

STATEMENT_KEYWORDS = (
    *("if", "while", "for", "break", "continue", "return", "set", "read", "echo"),
    *DECLARERS,
)
KEYWORDS = frozenset(
    {*STATEMENT_KEYWORDS, *TYPES, "defun", "else", "start", "void", "nil", "true", "false"}
)

_MEANT = {
    **COMMON_FOREIGN_WORDS,
    "double": "float",
    "str": "string",
    "defstr": "defstring",
    "defdouble": "deffloat",
    **dict.fromkeys(("print", "printf", "println", "puts"), "echo"),
    **dict.fromkeys(("def", "fn", "func", "function"), "defun"),
}
FOREIGN_WORDS = {
    **{word: f"did you mean `{meant}`?" for word, meant in _MEANT.items()},
    **dict.fromkeys(("let", "const"), "a declaration is written `defint n 0;`"),
}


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
