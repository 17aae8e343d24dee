"""LisC's types and reserved words, and help for words that come from other languages."""

from diybench.compiler.languages.procedural.lexer import COMMON_SLIPS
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
    **COMMON_SLIPS,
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
