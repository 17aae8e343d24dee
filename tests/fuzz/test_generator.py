"""Generated programs are valid, repeatable, varied, and keep to the features that are asked for."""

import functools
import hashlib
import re

import pytest

from diybench.compiler.languages.diy import tree
from diybench.compiler.source import Source
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.features import ALL_FEATURES, Feature
from diybench.conformance.fuzz.generator import generate
from diybench.conformance.fuzz.printer import own_lines, to_source
from diybench.conformance.fuzz.random_source import RandomSource
from diybench.conformance.reference.trees import nodes

SIGNS = {
    Feature.NUMBERS: r"number|\d\.\d|!",
    Feature.FACTORIAL: r"!",
    Feature.STRINGS: r'""|string s|strlen',
    Feature.POINTERS: r"(integer|number) \*|&\w",
    Feature.RESERVE: r"#",
    Feature.GLOBALS: r"(?m)^(public )?(const )?\w+ \*?\w+( :=.*)?$",
    Feature.FUNCTIONS: r"\bf\d",
    Feature.RECURSION: r"\bn\d",
    Feature.FUNCTION_POINTERS: r"void \*",
    Feature.IF: r"\bif\b",
    Feature.FOR: r"\bfor\b",
    Feature.DO: r"\bwhile\b",
    Feature.JUMPS: r"break|continue",
    Feature.LOGIC: r" & |\||~",
    Feature.DIVISION: r"[/%]",
    Feature.INCREMENTS: r"\+\+|--",
    Feature.SIDE_EFFECTS: r"\(\w+ :=|printi\(\w+\+\+\)",
    Feature.PRESSURE: r"( [-+] \(.*){6}",
}


@functools.cache
def sample():
    return [generate(seed) for seed in range(40)]


def code(program):
    return re.sub(r'"(\\.|[^"\\])*"', '""', program.source.text)


def test_the_dice_are_splitmix64():
    random = RandomSource(0)
    assert [random.bits(), random.bits()] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_a_seed_gives_the_same_program_on_every_system():
    """The digest only has to be the same everywhere. A change to the generator renews it."""
    text = "".join(generate(seed, rulings=True).source.text for seed in range(10))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "7fb45e0946518d73"


def test_programs_for_other_compilers_rely_on_no_ruling():
    assert not any(program.expected.rulings or program.expected.status for program in sample())
    assert len({program.expected.stdout for program in sample()}) == len(sample())


def test_programs_for_ours_rely_on_many():
    programs = [generate(seed, rulings=True) for seed in range(25)]
    assert len(set().union(*(program.expected.rulings for program in programs))) >= 9


@pytest.mark.parametrize("feature", Feature, ids=lambda feature: feature.value)
def test_a_feature_is_used_unless_it_is_switched_off(feature):
    assert any(re.search(SIGNS[feature], code(program)) for program in sample())
    for seed in range(6):
        program = generate(seed, ALL_FEATURES - {feature}, rulings=seed % 2)
        assert not re.search(SIGNS[feature], code(program)), program.source.text


def test_with_no_features_there_are_still_programs():
    for seed in range(5):
        program = generate(seed, frozenset())
        assert program.expected.stdout
        assert not any(re.search(sign, code(program)) for sign in SIGNS.values())


def test_loops_are_left_from_several_levels_down():
    files = [syntax.read(program.source) for program in sample()]
    jumps = {
        (node.keyword, node.level) for node in nodes(tuple(files)) if isinstance(node, tree.Leave)
    }
    assert {("break", 2), ("continue", 2)} <= jumps


def test_printing_and_reading_are_inverses():
    for program in sample()[:10]:
        assert to_source(syntax.read(program.source)).text == program.source.text


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("a := (b := ((1 - 2) - (3 - 4)))", "a := b := 1 - 2 - (3 - 4)"),
        ("- -3! + ~a", "-(-(3!)) + (~a)"),
        ("(~(a = b)) & (~~a)", "~(a = b) & (~(~a))"),
        ("++*p", "++p[0];"),
        ('"\\\\ \\a1 \\9"', '"\\5c \\a1 \\t"'),
        ("1.0e22 * 1.5e-7", "1.0e+22 * 1.5e-07"),
    ],
)
def test_the_printer_needs_no_ruling_on_syntax(written, printed):
    file = syntax.read(Source("test.diy", f"void f() {{ {written}; }};"))
    assert own_lines(file)[1].strip() == printed
