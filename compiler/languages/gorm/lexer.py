"""neo-gorm's tokens, keywords and types."""

from typing import ClassVar

from diybench.compiler.languages.procedural.lexer import COMMON_FOREIGN_WORDS, Lexer, token_pattern
from diybench.compiler.languages.procedural.types import BOOL, CHAR, Kind, Type

I32, I64 = Type("i32", Kind.SIGNED, 4), Type("i64", Kind.SIGNED, 8)
U32, U64 = Type("u32", Kind.UNSIGNED, 4), Type("u64", Kind.UNSIGNED, 8)
F32, F64 = Type("f32", Kind.FLOAT, 4), Type("f64", Kind.FLOAT, 8)
STR = Type("str", Kind.STRING, 4)
TYPES = {type.name: type for type in (I32, U32, I64, U64, F32, F64, CHAR, BOOL, STR)}

STATEMENT_KEYWORDS = ("if", "while", "for", "read", "printf", "return", *TYPES)
KEYWORDS = frozenset({*STATEMENT_KEYWORDS, "fn", "else", "as", "array", "true", "false"})

_MEANT = {
    **COMMON_FOREIGN_WORDS,
    "int": "i32",
    "long": "i64",
    "unsigned": "u32",
    "float": "f32",
    "double": "f64",
    "string": "str",
    "boolean": "bool",
    **dict.fromkeys(("print", "println", "puts", "echo"), "printf"),
    **dict.fromkeys(("def", "func", "function"), "fn"),
}
FOREIGN_WORDS = {
    **{word: f"did you mean `{meant}`?" for word, meant in _MEANT.items()},
    **dict.fromkeys(("let", "const"), "a declaration starts with its type, as in `i32 n = 0;`"),
    **dict.fromkeys(("len", "length", "strlen"), "the length of `v` is `v^`"),
    "void": "for a function with no result, leave the type out",
    "break": "there is no `break`: put the test in the loop's condition, or `return`",
    "continue": "there is no `continue`: put the rest of the body in an `if`",
}


class GormLexer(Lexer):
    keywords = KEYWORDS
    pattern = token_pattern("+ - * / % < <= > >= == != = ! & && | || .. ^ ( ) [ ] { } , : ;")
    stray_help: ClassVar = {
        "#": "a comment starts with `//`, and there is nothing to include",
        ".": "strings are joined with `..`, and the length of `v` is `v^`",
        "?": "there is no `? :`; use `if`",
    }
