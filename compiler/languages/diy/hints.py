"""Guesses at what someone meant, mostly from the habits that other languages leave."""

from diybench.compiler.diagnostics.suggest import closest, did_you_mean
from diybench.compiler.languages.common.cursor import Cursor
from diybench.compiler.languages.common.tokens import NAME, Token
from diybench.compiler.languages.diy.lexer import KEYWORDS, TYPE_KEYWORDS
from diybench.compiler.languages.diy.types import STRING, Type

NO_WHILE_LOOP = "to test before the first turn, write `if c then do ... while c`"
SINGLE_AND = "logical and is a single `&`; the second one takes an address"
ONE_VALUE = (
    "a global starts as one literal, or a pointer as one name; compute the rest in a function"
)

_FOREIGN_TYPES = {
    **dict.fromkeys(("int", "long", "bool", "char"), "integer"),
    **dict.fromkeys(("float", "double", "real"), "number"),
    "str": "string",
}
_FOREIGN_WORDS = {
    "return": "there is no `return`: assign the result to the function's name",
    **dict.fromkeys(("true", "false"), "there are no booleans: 0 is false, and 1 is true"),
    **dict.fromkeys(("NULL", "null"), "the null pointer is written 0"),
    "and": "logical and is `&`",
    "or": "logical or is `|`",
    "not": "logical not is `~`",
    "mod": "the remainder is `%`",
    "elif": "write `else if`",
}
_PAIRS = {
    ("|", "|"): "logical or is a single `|`",
    ("=", ">"): "greater-or-equal is `>=`; `=>` only closes a comment",
    ("/", "*"): "a comment is written `=< ... =>`",
    ("void", ")"): "a function with no parameters has empty parentheses",
    ("*", "*"): "there is no `**`",
    **{(sign, "="): f"there is no `{sign}=`: write `x := x {sign} ...`" for sign in "+-*/%"},
}
_LIBRARY = (
    *("void prints(string s)", "void printi(integer i)", "void printd(number d)"),
    *("void prntd(number d)", "void printr(integer bits)", "void println()"),
    *("void printsp(integer n)", "integer readb()", "integer readi()", "number readd()"),
    *("integer readr()", "string readln(string buffer, integer size)"),
    *("integer atoi(string s)", "number atod(string s)", "number atof(string s)"),
    *("string itoa(integer i)", "string dtoa(number d, integer digits, string buffer)"),
    *("string ftoa(integer bits, integer digits, string buffer)", "integer dtof(number d)"),
    *("integer strlen(string s)", "string strcpy(string to, string from)"),
    *("string strchr(string s, integer c)", "string strdup(string s)"),
    *("integer strcmp(string a, string b)", "number factorial(integer n)"),
    *("integer argc()", "string argv(integer i)", "string envp(integer i)"),
    "void exit(integer status)",
)
LIBRARY_DECLARATIONS = {
    header.partition("(")[0].split()[-1]: f"public {header}" for header in _LIBRARY
}


def for_unexpected_token(cursor: Cursor) -> str:
    token, previous = cursor.token, cursor.previous
    for pair in ((previous.kind, token.kind), (token.kind, cursor.peek().kind)):
        if pair in _PAIRS:
            return _PAIRS[pair]
    if _latest_keyword(cursor) == "for":
        return "a loop is written `for i in 1 upto 10 do ...`"
    if token.kind == ";" and not token.text:
        return _for_line_break(cursor)
    if foreign := _FOREIGN_WORDS.get(previous.text) or _FOREIGN_WORDS.get(token.text):
        return foreign
    if token.kind == "!":
        return "`!` is the factorial, and follows its operand; logical not is `~`"
    if _declares(cursor):
        return _for_declarator(token)
    if token.kind == NAME:
        misspelt_type = for_type(previous) if previous.kind == NAME else ""
        return misspelt_type or _for_keyword(token) or _for_keyword(previous)
    return ""


def _latest_keyword(cursor: Cursor) -> str:
    """In the few tokens before this one, as far back as a `;`."""
    before = reversed(cursor.tokens[max(cursor.index - 10, 0) : cursor.index])
    return next((token.kind for token in before if token.kind in (*KEYWORDS, ";")), "")


def _for_line_break(cursor: Cursor) -> str:
    rest_of_line = cursor.reporter.source.text[cursor.token.span.end :].partition("\n")[0]
    if rest_of_line.lstrip().startswith("==") and rest_of_line.rstrip("; \t").endswith(")"):
        return "`==` starts a comment; equality is a single `=`"
    if cursor.peek().kind in (")", "]", ",", "+", "/", "%", "|", "&"):
        return (
            f"a line break after {cursor.previous.describe()} acts as `;`: break after an operator"
        )
    return ""


def _declares(cursor: Cursor) -> bool:
    """Whether the previous token is the name in a declaration."""
    before = [token.kind for token in cursor.tokens[max(cursor.index - 3, 0) : cursor.index]]
    before = [kind for kind in before if kind != "*"]
    return len(before) > 1 and before[-1] == NAME and before[-2] in TYPE_KEYWORDS


def _for_declarator(token: Token) -> str:
    return {
        ",": "declare each variable on its own",
        "[": "there are no arrays: declare a pointer `p`, and reserve with `p # n`",
        "=": "an initialiser follows `:=`",
    }.get(token.kind, "")


def _for_keyword(token: Token) -> str:
    return did_you_mean(token.text, KEYWORDS) if token.kind == NAME and len(token.text) > 1 else ""


def for_type(token: Token) -> str:
    if token.kind != NAME:
        return ""
    meant = _FOREIGN_TYPES.get(token.text) or closest(token.text, TYPE_KEYWORDS)
    return f"did you mean `{meant}`?" if meant else ""


def for_declaration(cursor: Cursor) -> str:
    if cursor.at(";"):
        return "remove it"
    if cursor.at("}") or cursor.previous.kind == "}":
        return "is there one `}` too many?"
    if cursor.peek().kind in (NAME, *TYPE_KEYWORDS):
        return for_type(cursor.token) or _for_keyword(cursor.token)
    return for_unexpected_token(cursor) or "statements belong inside a function"


def for_missing_semicolon(cursor: Cursor) -> str:
    if cursor.starts_line():
        return f"add one: a line break does not act as `;` after {cursor.previous.describe()}"
    return f"a statement needs its `;` even before {cursor.token.describe()}"


def for_else(cursor: Cursor) -> str:
    if cursor.previous.text == ";" and cursor.tokens[cursor.index - 2].kind == "}":
        return "the `;` after `}` ended the `if`: remove it"
    return "`then` takes one statement; put several in `{ }`"


def for_sum(left: Type, right: Type) -> str:
    if right == STRING:
        return "strings cannot be joined: print them one after the other"
    return "the address `n` elements after `p` is `&p[n]`" if left.is_pointer else ""


def for_undeclared(name: str, called: bool, declared_later: bool) -> str:
    if declared_later:
        ahead = "declare its header ahead, without a body" if called else "move it up"
        return f"it is declared further down: {ahead}"
    if called and name in LIBRARY_DECLARATIONS:
        return f"it is in the library; declare it first: `{LIBRARY_DECLARATIONS[name]}`"
    return _FOREIGN_WORDS.get(name, "")
