"""The words in which a case's name or description can name each notable construct.

A subject is about a language, never about a case. Its `constructs` and `needs` are patterns for
whole titles; each pattern in `words` must be found, from the start of a word.
"""

from typing import NamedTuple


class Subject(NamedTuple):
    constructs: str
    words: tuple[str, ...]
    needs: str
    """The constructs without which this one cannot be shown."""


def subject(constructs, *words, needs=""):
    return Subject(constructs, words, needs)


NUMBER = "number|real|double|nan"
POINTER = "pointer|address"
TEXT = "string|text|character|byte"
ARITHMETIC = "add|sum|subtract|multipl|divi|arithmetic|operat|operand|expression|negat|precision"
COMPARING = "compar|equal|less|greater|different|differ |before"
FOR = "(valid|semantics|parse) for |counting loop|for loop"  # Not the "for" of any sentence.
# `do` is the plainer loop, and `#` is the manual's one way to get an array.
DO = "a `do` loop"
RESERVE = "reserving memory with `#`"
ADDRESS = "taking an address with `&`"
ELEMENT = r"indexing an? (`\w+ \*`|string)"
FUNCTION_POINTER = r".*`void \*`.*|a function as a value"

LEXICAL = (
    subject("a name that means something to the assembler", "assembler|register|machine"),
    subject("a long name", "long name"),
    subject("a binary literal", "binary"),
    subject("an integer literal with a leading zero", "octal|leading zero"),
    subject("a real literal with an exponent", "exponent"),
    subject("a real literal of over 7 digits", "precision|digits"),
    subject("an empty string", "empty"),
    subject("a long string literal", "long literal"),
    subject("a letter beyond ASCII in a string", "accented|utf|ascii"),
    subject("a line break inside a string", "spans lines"),
    subject("a numeric escape in a string|an escape in a character literal", "escape"),
    subject("recursion", "recurs|calls itself|tail call"),
    subject("an assignment as a value", "assignment"),
    subject("a block with no statements", "empty"),
)

DIY = (
    *LEXICAL,
    subject("a `=< =>` comment|a comment .*|.* inside a `==` comment", "comment"),
    subject("a statement over several lines|a line that ends in `!`", "line break"),
    subject("a file with no line break at its end", "end of file"),
    # Declarations.
    subject("a `const` (global|string literal)", "const"),
    subject("a global (number|string) with an initialiser", "initialis|const|import|export"),
    subject(r"a global (pointer|\w+ \*) with an initialiser", "initialis|constant pointer"),
    subject("a negative initialiser", "negative initialiser"),
    subject("a global with no initialiser", "uninitialised"),
    subject("importing a variable", "import|export|shared"),
    subject("a forward declaration of .*|declaring a function again", "declar"),
    subject("a variable of an inner block", "block"),
    subject("a local that hides another name", "hid"),
    subject("an `entry` with fewer than three parameters", "entry with"),
    # Statements.
    subject("`else`", "else"),
    subject(DO, "do |loop"),
    subject("a `for` loop", FOR),
    subject("a `for` with a `step`", "step"),
    subject("`break`( with .*)?", "break", needs=DO),
    subject("`continue`( with .*)?", "continue", needs=DO),
    subject("an empty statement", "empty statement"),
    subject("an? (number|string|pointer) as a condition", "condition"),
    subject("discarding .*", "discard|unused|expression statement|new statement|drops"),
    subject(RESERVE, "reserv", needs=ELEMENT),
    # Integers.
    subject("`/` on integers", "divi|multiplicative"),
    subject("`%` on integers", "remainder|multiplicative"),
    subject("dividing with a negative integer", "sign|negative"),
    subject("comparing integers of opposite signs", "sign|negative|wrap"),
    subject("negating an integer", "negat|prefix operator|unary operator"),
    subject(r".*`\+\+` or `--`", "increment|decrement"),
    subject(r"`&` or `\|`( on a value .*)?", "logical|short circuit"),
    subject(r"`&` or `\|` that must skip .*", "short circuit"),
    subject("`~`( before .*)?", "logical not"),
    subject("two unary operators on one operand", "prefix operator|unary operator"),
    subject("operands with side effects", "operand|left to right"),
    # Numbers.
    subject("arithmetic on numbers", NUMBER, ARITHMETIC),
    subject("comparing numbers", NUMBER, COMPARING),
    subject("negating a number", NUMBER, "negat"),
    subject("converting an integer to a number", "convert|conversion"),
    subject("converting a number to an integer", NUMBER, "integer"),
    subject("the factorial `!`", "factorial"),
    # Functions.
    subject("a function with many parameters", "arguments|parameters"),
    subject("a parameter that follows a number", NUMBER, "argument|parameter"),
    subject("assigning to a parameter", "parameter", "assign"),
    subject("arguments with side effects", "argument"),
    subject("reading a function's result inside it", "result"),
    subject("using `argv`", "argv|argument|entry", needs=r"indexing a `string \*`"),
    subject("using `envp`", "environment|entry", needs=r"indexing a `string \*`"),
    # A call through a pointer has a value, even when the function has none.
    subject(FUNCTION_POINTER, "void pointer|function pointer", needs="discarding an integer"),
    # Pointers and strings. Indexing is the manual's one way to store through a pointer.
    subject(rf"{ADDRESS}|an? `\w+ \*` (parameter|function)", POINTER, needs=f"{ADDRESS}|{ELEMENT}"),
    subject(r"(reading|assigning) through `\*`", "indirection|star"),
    subject(r"indexing an? `\w+ \*`", "index|element", needs=RESERVE),
    subject("indexing a string", TEXT, "index|byte|character|stor|writ|chang", needs=RESERVE),
    subject("indexing an expression", "any expression"),
    subject("a null pointer|converting .*(pointer|string).*", f"null|zero|{POINTER}"),
    subject("comparing strings", "string|comparison", f"{COMPARING}|operand"),
)

PROCEDURAL = (
    *LEXICAL,
    subject("passing an array", "argument|parameter|pass"),
    subject("indexing an array", "array|element"),
    subject("copying an array", "copy"),
    subject("indexing a string|storing into a string", "index|stor|changing"),
    subject("the length of .*", "length"),
    subject("a bounded string", "bound"),
    subject("converting .*", "conver|coerc"),
    subject("negating .*", "negat|sign"),
    subject("`!`|`&&`|`\\|\\|`", "logic|short circuit"),
    subject("`&&` or .*", "short circuit"),
    subject("arithmetic on .*", "float|f32|f64"),
    subject("comparing .*", "compar|relation"),
    subject("a format .*", "format|width|precision"),
    subject("reading input", "read|input"),
    subject("a global variable", "global"),
    subject("an `if` with several branches", "else"),
    subject("a `while` loop", "while|loop"),
    subject("a `for` loop", FOR),
    subject("`break`|`continue`", "break|continue", needs="a `while` loop"),
)

PROGZ = (
    *LEXICAL,
    subject("indexing an array", "array|element"),
    subject("indexing with several indices", "dimension|row"),
    subject("(an array|a variable) with an initialiser", "initiali"),
    subject("a loop", "loop|while"),
    subject("a conditional with two branches", "else"),
    subject("calling a function", "function|call"),
    subject("reading input", "read"),
    subject("`[/%]`", "arithmetic|product|divi|remainder"),
    subject("`[&|]`", "logic"),
)

VM = (
    *LEXICAL,
    subject("`(pusha|call|return)`", "subroutine|call"),
    subject("`(read|atoi)`", "read"),
    subject("`(pushgp|padd|loadn|storen)`", "address"),
    subject("`pushn`", "pushn"),
    subject("`(div|mod)`", "arithmetic|divi"),
    subject("`(inf|infeq|sup|supeq|equal)`", "compar"),
)

SUBJECTS = {
    "diy": DIY,
    "factorial": DIY,
    "gorm": PROCEDURAL,
    "lisc": PROCEDURAL,
    "progz": PROGZ,
    "vm": VM,
}
