"""Guesses at what someone meant, mostly from the habits that other languages leave."""

from diybench.compiler.diagnostics.suggest import closest, did_you_mean
from diybench.compiler.languages.common.cursor import Cursor
from diybench.compiler.languages.common.tokens import NAME, STRING, Token
from diybench.compiler.languages.progz.lexer import KEYWORDS

ONE_LITERAL = "a variable starts as one literal, with no sign; compute the rest after `HICODE`"
TWO_BRACKETS = "each dimension has its own brackets, as in `m[2][3]`"

_ARITHMETIC = ("+", "-", "*", "/", "%")
_FOREIGN_WORDS = {
    "if": "a conditional is written `?(condition) { ... }`",
    "else": "the other branch is written `_ { ... }`",
    **dict.fromkeys(("while", "for"), "a loop is written `$(condition) { ... }`"),
    **dict.fromkeys(("print", "printf"), "output is written `VISIVEL value;`"),
    **dict.fromkeys(("read", "scanf"), "input is written `LEARNTHZ variable;`"),
    "return": "there is no `return`: a function runs to its end, and leaves results in variables",
}


def resembles(token: Token, *keywords: str) -> bool:
    return token.kind == NAME and closest(token.text, keywords) is not None


def for_unexpected_token(cursor: Cursor) -> str:
    match cursor.previous.kind, cursor.token.kind:
        case ("&", "&") | ("|", "|"):
            return f"write a single `{cursor.token.kind}`"
        case "_", "?":
            return "there is no else-if: put the second `?` inside `_ { ... }`"
        case _, "-":
            return "there is no unary minus: subtract from zero, as in `(0 - x)`"
        case _, "!":
            return "there is no `!`: compare with zero, as in `(x == 0)`"
        case "]", "[":
            return "an array has at most two dimensions"
    if cursor.previous.kind == NAME and cursor.at("("):
        return "a function has no parameters or result: `func f { ... }` and `call f;`"
    if cursor.previous.kind == STRING or (cursor.at(",") and _is_in_write(cursor)):
        return "`VISIVEL` writes one thing: use one for each"
    if cursor.at(STRING):
        return "a string can only stand alone after `VISIVEL`"
    return ""


def _is_in_write(cursor: Cursor) -> bool:
    return cursor.tokens[cursor.index - 2].kind == "VISIVEL"


def for_word(cursor: Cursor, name: Token) -> str:
    """A statement began with `name`, which may not have been meant as a variable."""
    if cursor.at("==", *_ARITHMETIC):
        return ""
    called = f"a function is called with `call {name.text};`" if cursor.at("(", ";") else ""
    return _FOREIGN_WORDS.get(name.text) or did_you_mean(name.text, KEYWORDS) or called


def for_assignment(cursor: Cursor) -> str:
    sign, following = cursor.token.kind, cursor.peek().kind
    if sign in _ARITHMETIC and following in ("=", sign):
        return f"there is no `{sign}{following}`: write `x = x {sign} ...`"
    return "assignment is a single `=`" if sign == "==" else ""


def for_statement(cursor: Cursor) -> tuple[str, str]:
    """The message and the help for a token that starts no statement."""
    match cursor.token.kind:
        case "Int":
            return "a variable cannot be declared here", "all are global: move it to the top"
        case "_":
            return "`_` has no `?`", "it must come straight after the `}` of a `?`"
        case "}":
            return "this `}` closes nothing", "is a `{` missing above it?"
    help = "remove it" if cursor.at(";", "HICODE") else ""
    return f"expected a statement, found {cursor.token.describe()}", help


def for_declaration(cursor: Cursor) -> str:
    if cursor.at(";", "}"):
        return "remove it"
    misspelt = cursor.at(NAME) and did_you_mean(cursor.token.text, ("Int", "func"))
    return misspelt or "statements belong in a function, or after `HICODE`"


def for_declarator(cursor: Cursor, is_initialised: bool) -> str:
    """Why the declaration of a variable does not end here, if the reason is a usual one."""
    if cursor.at(","):
        return "declare each variable on its own"
    if is_initialised:
        return ONE_LITERAL if cursor.at(*_ARITHMETIC) else ""
    return "an array starts as zeros, and takes no initialiser" if cursor.at("=") else ""
