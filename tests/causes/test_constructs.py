"""Programs are described in their language's own terms."""

import pytest

from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.source import Source
from diybench.conformance.cases.discovery import discover
from diybench.conformance.constructs import constructs_of

COUNT = "for argc in 1 {} 1 step 2 do 0"


def lines_by_title(text, language="diy"):
    uses = constructs_of(Source("case", text), language)
    return {construct.title: lines for construct, lines in uses.items()}


def in_entry(statements, declarations=""):
    return lines_by_title(
        f"{declarations}\npublic integer entry(integer argc, string *argv) {{\n{statements}\n}};\n"
    )


@pytest.mark.parametrize(
    ("title", "holds", "lacks"),
    [
        ("negating a number", "number x; x := -1.5", "number x; x := 0 - 1.5"),
        ("assigning through `*`", "integer *p; *p := 4", "integer *p; p[0] := 4"),
        ("comparing strings", '"b" < "a"', "2 < 1"),
        ("a block with no statements", "if argc then {}", "if argc then { argc; }"),
        ("a real literal of over 7 digits", "1.00000001", "1.50000000"),
        ("`&` or `|` on a value other than 0 and 1", "2 & 4", "1 & argc"),
        ("dividing with a negative integer", "(argc - 8) / 2", "(argc + 8) / 2"),
        ("a local that hides another name", "{ integer argc; argc; }", "{ integer n; n; }"),
        ("`downto` with a `step`", COUNT.format("downto"), COUNT.format("upto")),
        ("comparing an integer with a number", "argc < 2.0", "argc + 2.0"),
        ("comparing with `>=`", '"b" >= "a"', '"b" > "a"'),
        ("`>=` on equal operands", "1.5 >= 1.5", "2.5 >= 1.5"),
        ("a line that ends in `!`", "3!\nargc", "3!;\nargc"),
    ],
)
def test_a_construct_is_told_from_its_near_twin(title, holds, lacks):
    assert in_entry(holds)[title] == {3}
    assert title not in in_entry(lacks)


def test_a_declaration_has_its_own_line():
    assert in_entry("argc", 'string s := "a"')["a global string with an initialiser"] == {1}


def test_a_comment_and_a_jump_have_their_own_lines():
    titles = in_entry("=< =< => =>\ndo {\ncontinue;\n} while 0")
    assert (titles["a nested comment"], titles["`continue` in a `do` loop"]) == ({3}, {5})


def test_what_the_checker_writes_for_a_loop_is_not_the_programs():
    titles = in_entry("for argc in 1 upto 2 do entry := 0")
    assert "a `for` loop" in titles
    assert not {"`<=` on integers", "`+` on integers"} & titles.keys()


def test_an_unknown_language_has_its_tokens_but_not_its_comments():
    titles = lines_by_title('// a loop\nprint "while"\nrepeat x += 1.5', ".til")
    assert titles["`repeat`"] == titles["`+=`"] == titles["a real literal"] == {3}
    assert not {"`loop`", "`while`"} & titles.keys()


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_language_has_constructs_on_real_lines(language):
    titles = set()
    for file in [file for file in discover([], language) if "/valid/" in file.name][::7]:
        source = Source.read(file.path)
        for construct, lines in constructs_of(source, language).items():
            titles.add(construct.title)
            assert max(lines) <= source.text.count("\n") + 1
    assert len(titles) >= 5
    assert "a name of one letter" not in titles, "it fell back on tokens"
