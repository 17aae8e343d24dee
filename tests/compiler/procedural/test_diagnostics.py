"""What neo-gorm and LisC say of mistakes: each once, in its place, with the likely fix."""

import random
import re

import pytest

from diybench.api import programs as api
from diybench.compiler.diagnostics import BuildError
from diybench.compiler.pipeline import Options, compile_source
from diybench.compiler.source import Source
from diybench.conformance.cases import SUITES
from support.procedural import failure, gorm, lines, lisc

GORM_FIXES = [
    ("int n = 1; n = 2;", "did you mean `i32`?"),
    ("i32 count; cuont = 1;", "did you mean `count`?"),
    ("whlie (true) { }", "did you mean `while`?"),
    ("if (true) { } elif (false) { } else { }", "did you mean `else if`?"),
    ('print("x");', "did you mean `printf`?"),
    ("while (true) { break; }", "there is no `break`"),
    ("i32 n; n += 1;", "write `n = n + 1`"),
    ("i32 a, b; b = a;", "declare each variable on its own"),
    ("i32 v[2] = {1, 2}; v[0] = 3;", "one value fills the whole array"),
    ("i32 n = (i32) 1.5;", "`value as i32`"),
    ("i32 n = 2 ^ 3;", "`^` gives a length"),
    ("f32 x = 1;", "write `1.0`"),
    ("i32 v[2]; i32 n = v^ - 1;", "write `(v^ - 1) as i32`"),
    ("i32 n; i64 m; m = m * n;", "write `n as i64`"),
    ('printf("%d", 5000000000);', "add `as i64`"),
    ('printf("%s", 1.5);', "use `%f`"),
    ('printf("%lu", 1);', "`%d` prints any integer"),
    ('printf("%.2s", "abc");', "only `%f` takes one"),
    ("i32 n; if (n = 1) { }", "compare with `==`"),
    ("i32 n; if (0 < n < 9) { }", "comparisons do not chain"),
    ('str s = "a" + "b";', "joined with `..`"),
    ('bool b = "a" .. "b" == "ab";', "add parentheses"),
    ("f32 x = 'a' as f32;", "`as i32 as f32`"),
    ("for (i32 i = 0; i < 9; i++) { i = 1; }", "`for (i32 i : 0, 10) { }`"),
    ("i32 n; if (n % 2 = 0) { }", "to compare, write `==`"),
    ("bool b = true and false;", "did you mean `&&`?"),
    ("i64 v[300000000];", "the most is 268435455"),
]
LISC_FIXES = [
    ("int n 1; set n 2;", "starts with `defint`"),
    ("defint n; n = 1;", "`set n value;`"),
    ("defint n; set n = 1;", "remove it"),
    ("defint n; set n n++;", "`set n n + 1;`"),
    ('ehco "x";', "did you mean `echo`?"),
    ('printf("x");', "did you mean `echo`?"),
    ('echo "n", 1;', "join values with `<<`"),
    ("defbool a, b; echo a and b;", "did you mean `&&`?"),
    ("defint a, b; read a, b;", "`read (a, b);`"),
    ("defint n; if (n = 1) { }", "equality is `==`"),
    ("defint v[] [1, 2];", "goes in braces"),
    ("defint v[2]; set v {1, 2}; set v[0] 3;", "only in an array's declaration"),
    ('defstring s[] {"a", "b"};', "no arrays of strings"),
    ('echo "n" + 1;', "joined with `<<`"),
    ("defint n true;", "`bool` converts only to `string`"),
    ("for (int i = 0; i < 9; i++) { break; }", "`for (i, 0, 10) { }`"),
    ('echo("n", 1);', "join values with `<<`"),
    ("if (not true) { }", "did you mean `!`?"),
    ("echo nil;", "no type has `nil`"),
]


@pytest.mark.parametrize(
    ("wrap", "body", "help"),
    [(gorm, *row) for row in GORM_FIXES] + [(lisc, *row) for row in LISC_FIXES],
)
def test_a_mistake_gets_one_error_with_its_fix(wrap, body, help):
    (error,) = api.check(wrap(body))
    assert (error.severity, error.line) == ("error", 2)
    assert help in error.help


MANY_ERRORS = {
    "test.gorm": """
#include <stdio.h>                          // error
i32 total = 0;                              // error
fn void show(i32 n) { printf("%d", n); }    // error
i32 twice(i32 n) { return n * 2; }          // error
fn f64 mean(i32 v[]) {
    i32 count = 1 +;                        // error
    str name = "x;                          // error
    count = name;                           // error
    # a comment                             // error
    count = 1.5;                            // error
    if (count > ) {                         // error
        show(twice(missing));               // error
    } else if (total) {
        show(missing, 'ab');                // error
    }
    while (count > 0)                       // error
        count = count - 1;
    }
    return count;                           // error
}
fn i32 main() {
    printf("a")                             // error
    i32 late;                               // error
    i32 later;
    return late + later;
}""",
    "test.lisc": """
defint table[2] {1, 2};
defint other[2] {1, 2;                      // error
defun show(defint n)() { echo n; }          // error
defun sign(int n)(int) {
    if (n < 0) {                            // error
        return -1;
    else {
        return 1;
    }
}
defun start()(int) {
    defint v[] {1, , 3}, i;                 // error
    for (i, 0 3) {                          // error
        if (v[i] == table[0]) { break; }
        set table "three";                  // error
    }
    break;                                  // error
    show(sign(1, 2));                       // error
    defun inner()() { return; }             // error
    inner();
    echo "%d" (1.5);                        // error
}""",
    "lost_closer.gorm": """
fn i32 first(i32 n) {
    while (n > 0) {                         // error
        n = n - 1;
    return n;
}
fn i32 main() {
    return first(true);                     // error
}""",
    "extra_closer.gorm": """
fn i32 first(i32 n) {
    if (n > 0) { n = 0; } }
    return n;                               // error
}
fn i32 main() {
    return first(true);                     // error
}""",
}


@pytest.mark.parametrize("name", MANY_ERRORS)
def test_every_independent_error_is_reported_and_nothing_else(name):
    text = MANY_ERRORS[name]
    marked = [number for number, line in enumerate(text.split("\n"), 1) if "// error" in line]
    source = Source(name, re.sub(" *// error", "", text))
    assert [found.line for found in api.check(source)] == marked


@pytest.mark.parametrize(
    ("wrap", "body", "sound", "unsound", "message"),
    [
        (gorm, "i32 n; n {} 1;", "=", "==", "has no effect"),
        (gorm, "i32 v[2]; v[{}] = 1;", "1", "2", "index 2 is out of range"),
        (lisc, 'defstring s[{}] "abc";', "4", "3", "does not fit in `s`"),
        (lisc, "defint v[2], w[{}]; set v w;", "2", "3", "different lengths"),
        (lisc, "defint n; echo n % 2 == {};", "10", "0", "not a remainder"),
    ],
)
def test_a_likely_slip_is_a_warning(wrap, body, sound, unsound, message):
    assert api.check(wrap(body.format(sound))) == ()
    (warning,) = api.check(wrap(body.format(unsound)))
    assert (warning.severity, warning.line) == ("warning", 2)
    assert message in warning.message


def test_a_length_of_one_is_singular_at_run_time():
    source = lisc("defstring s; read s; echo s[5];")
    assert failure(source, ["a"]).endswith("the string has 1 character")
    assert failure(source, ["ab"]).endswith("the string has 2 characters")


def test_long_expressions_of_literals_and_of_strings_compile():
    body = f"i64 n = {' + '.join(['1000000'] * 5000)};"
    body += 'str s = {}; printf("%d %d", n, s^);'.format(" .. ".join(['"ab"'] * 1000))
    assert lines(gorm(body), level=0) == ["5000000000 2000"]


@pytest.mark.parametrize("language", ["gorm", "lisc"])
def test_programs_with_words_exchanged_compile_to_valid_ir_or_are_refused(language):
    """Exchanging a name, literal, type or operator for another gets past the parser."""
    generator, outcomes = random.Random(language), set()
    classes = (r"\b[iuf](?:32|64)\b|\b(?:char|str|bool|int|float|string)\b", r"\bdef(?!un)\w+")
    classes += (r'"[^"\n]*"|\b(?:[a-z]|true|[\d.]+)\b', r"(?<= )[-+*/%<>=!&|.]+(?= )")
    texts = [path.read_text("utf-8") for path in sorted(SUITES.glob(f"*/*/valid/*.{language}"))]
    for _ in range(150):
        text = re.sub(r"(?m)^//.*", "", generator.choice(texts))
        if words := list(re.finditer(generator.choice(classes), text)):
            old, new = generator.choice(words), generator.choice(words)
            text = text[: old.start()] + new[0] + text[old.end() :]
        try:
            compile_source(Source(f"mutant.{language}", text), Options(0, verify=True))
            outcomes.add("compiled")
        except BuildError:
            outcomes.add("refused")
    assert outcomes == {"compiled", "refused"}
