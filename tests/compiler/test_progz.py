"""progz: its listings, diagnostics and limits, and that both ways to run it agree."""

import operator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diybench.api import programs as api
from diybench.compiler.pipeline import Options
from diybench.compiler.source import Source
from diybench.conformance.cases import Unit
from diybench.conformance.cases.discovery import discover
from diybench.conformance.cases.loading import load_case
from diybench.conformance.runner.compilers import OurCompiler
from diybench.conformance.runner.judge import judge
from diybench.conformance.runner.results import Verdict
from diybench.reports.failures import explain
from support.cli import diybench

CASES = {file.name: load_case(file) for file in discover(language="progz")}
VALID = [name for name, case in CASES.items() if not case.invalid]


def program(body, declarations="Int a; Int b; Int v[3]; Int m[2][3];"):
    return Source("p.progz", f"{declarations}\nHICODE\n{body}\nKTHKBYE\n")


def listing_of(source):
    return Source("p.vm", api.compile(source, emit="vm"))


def problems(source):
    return [(each.line, each.message) for each in api.check(source)]


@pytest.mark.parametrize("name", VALID)
def test_a_valid_case_does_the_same_by_way_of_its_listing(name):
    case = CASES[name]
    listing = listing_of(Source.decode(case.units[0].name, case.units[0].data))
    twin = case._replace(
        units=(Unit(listing.name, "vm", listing.text.encode()),), expected_diagnostics=()
    )
    result = judge(twin, OurCompiler(Options(verify=True)))
    assert result.verdict is Verdict.PASSED, explain(result)


def test_the_listing_follows_the_actions_of_the_grammar():
    declarations = 'Int a = 7; Int m[2][3]; Int b; func f { LEARNTHZ m[a][1]; VISIVEL "x\\n"; }'
    body = "$(a != 0) { ?(a & b) { call f; } _ { b = m[0][2]; } ?(a | 1) { } }"
    expected = """
        pushi 7; pushn 6; pushi 0; jump inic
        f: nop; pushgp; pushi 1; padd; pushg 0; pushi 3; mul; pushi 1; add; read; atoi; storen
        pushs "x\\n"; writes; return; start
        inic: label3: pushg 0; pushi 0; equal; pushi 1; inf; jz label4
        pushg 0; pushg 7; add; pushi 2; equal; jz label0; pusha f; call; nop; jump label1
        label0: pushgp; pushi 1; padd; pushi 0; pushi 3; mul; pushi 2; add; loadn; storeg 7
        label1: pushg 0; pushi 1; add; pushi 0; sup; jz label2
        label2: jump label3
        label4: stop
    """
    lines = [line.strip() for line in expected.strip().replace(";", "\n").split("\n")]
    assert listing_of(program(body, declarations)).text == "\n".join(lines) + "\n"


def test_the_command_writes_a_listing_that_runs(tmp_path):
    (tmp_path / "p.progz").write_text(program("LEARNTHZ a; VISIVEL (a * 2);").text)
    assert diybench("compile", "p.progz", "--emit", "vm", "-o", "p.vm", cwd=tmp_path).status == 0
    assert diybench("run", "p.vm", stdin=b"21\r\n", cwd=tmp_path) == (0, b"42", "")


def wrap(value):
    return (value + 2**31) % 2**32 - 2**31


def quotient(left, right):
    if (left, right) == (-(2**31), -1):
        raise ZeroDivisionError
    return abs(left) // abs(right) * (-1 if (left < 0) != (right < 0) else 1)


MEANINGS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": quotient,
    "%": lambda left, right: left - quotient(left, right) * right,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&": lambda left, right: wrap(left + right) == 2,
    "|": lambda left, right: wrap(left + right) > 0,
}
OPERANDS = {"1": 1, "2": 2, "7": 7, "2147483647": 2**31 - 1, "a": -3, "b": -(2**31), "(0 - 1)": -1}


def value_of(first, rest):
    """The grammar's two levels: a sum of parcels, each folded from the left."""
    parcels = [("+", OPERANDS[first])]
    for symbol, operand in rest:
        if symbol in "+-":
            parcels.append((symbol, OPERANDS[operand]))
        else:
            sign, parcel = parcels.pop()
            parcels.append((sign, wrap(MEANINGS[symbol](parcel, OPERANDS[operand]))))
    return wrap(sum(MEANINGS[sign](0, parcel) for sign, parcel in parcels))


_operands = st.sampled_from(list(OPERANDS))
_chains = st.tuples(
    _operands, st.lists(st.tuples(st.sampled_from(list(MEANINGS)), _operands), max_size=6)
)


@settings(max_examples=20)
@given(st.lists(_chains, min_size=8, max_size=8))
def test_expressions_have_the_values_that_the_grammar_gives_them(chains):
    body, output, status = "LEARNTHZ a; LEARNTHZ b;\n", "", 0
    for first, rest in chains:
        body += f'VISIVEL ({first} {" ".join(map(" ".join, rest))}); VISIVEL " ";\n'
        try:
            output += f"{value_of(first, rest)} "
        except ZeroDivisionError:
            status = 136
            break
    for source in (program(body), listing_of(program(body))):
        result = api.run(source, stdin=f"{OPERANDS['a']}\n{OPERANDS['b']}\n")
        assert (result.status, result.stdout.decode()) == (status, output)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("v[3 + a] = 1;", "index 3 is out of range: the array has 3 elements"),
        ("a = m[a - 1][0];", "index -1 is out of range: the array has 2 rows"),
        ("LEARNTHZ m[0][3 + a];", "index 3 is out of range: the array has 3 columns"),
    ],
)
def test_a_bad_index_is_reported_with_its_line(statement, message):
    result = api.run(program(f'VISIVEL "kept";\n{statement}'), stdin="1\n")
    assert result[:3] == (2, b"kept", f"p.progz:4: {message}\n".encode())


@pytest.mark.parametrize("line", ["", " ", "-", "+ 1", "--1", "1.5", "1x", "x1", "%s%d"])
def test_a_line_that_is_no_integer_stops_the_program(line):
    result = api.run(program("LEARNTHZ a;"), stdin=f"{line}\r\n")
    assert result[:3] == (2, b"", f'p.progz:3: expected an integer, found "{line}"\n'.encode())


@pytest.mark.parametrize("number", [2**31, -(2**31) - 1, 2**32, 10**30])
def test_so_does_an_integer_that_does_not_fit(number):
    result = api.run(program("LEARNTHZ a;"), stdin=f"{number}\n")
    assert result.status == 2
    assert result.stderr.decode() == f'p.progz:3: "{number}" does not fit in a 32-bit integer\n'


def test_a_fault_names_its_line_and_the_calls_that_led_there():
    source = program("call outer;", "Int a;\nfunc inner { a = 1 / a; }\nfunc outer { call inner; }")
    frames = [frame for run in api.run(source, level=0).stop.backtrace for frame in run.frames]
    assert [(frame.function, frame.location.line) for frame in frames[:3]] == [
        ("inner", 2),
        ("outer", 3),
        ("entry", 5),
    ]


@pytest.mark.parametrize(
    ("expression", "reading"),
    [
        ("a + 1 < b", "a + (1 < b)"),
        ("a < b * 2", "(a < b) * 2"),
        ("a == 1 & b == 2", "(a == 1 & b) == 2"),
        ("a | b & 1", "(a | b) & 1"),
        ("a == b < 1", "(a == b) < 1"),
    ],
)
def test_a_grouping_unlike_that_of_c_gets_a_warning_that_shows_it(expression, reading):
    (warning,) = api.check(program(f"a = {expression};"))
    assert warning.severity == "warning"
    assert f"`{reading}`" in warning.help


@pytest.mark.parametrize(
    "expression", ["a * 2 < b", "a < b & 1", "a & b | 1", "a - b - 1", "(a + 1) < b", "a + (1 < b)"]
)
def test_a_grouping_like_that_of_c_gets_none(expression):
    assert problems(program(f"a = {expression};")) == []


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        ("if (a) { a = 1; } else { a = 2; }", "`?(condition) { ... }`"),
        ("while (a) { a = 0; }", "`$(condition) { ... }`"),
        ("visivel a;", "did you mean `VISIVEL`?"),
        ("a++;", "there is no `++`"),
        ("v[0] += 2;", "there is no `+=`"),
        ("a == 1;", "a single `=`"),
        ("LEARNTHZ func;", "reserved word"),
        ("a = -1;", "no unary minus"),
        ("?(!a) { }", "compare with zero"),
        ("?(a || b) { }", "a single `|`"),
        ("m[1, 2] = 0;", "its own brackets"),
        ("VISIVEL a + 1;", "parentheses"),
        ('VISIVEL "say \\"hi\\"";', "even after a backslash"),
        ("?(a)\n  a = 1;\n}", "needs its braces"),
        ('?(a) { VISIVEL "open; }', "on the same line"),
    ],
)
def test_a_habit_from_another_language_gets_one_error_and_advice(mistake, advice):
    (error,) = api.check(program(f"{mistake}\nb = 1;"))
    assert (error.severity, error.line) == ("error", 3)
    assert advice in error.help


def test_independent_errors_are_all_reported_and_nothing_else():
    text = """int a;
        Int b
        func f { ?(a > ) { b = c; } }
        HICODE
        call f;
        $(b { call g; }
        b = a + c;
        KTHXBYE"""
    assert problems(Source("p.progz", text)) == [
        (1, "expected `Int`, `func` or `HICODE`, found `int`"),
        (2, "expected `;` after `b`"),
        (3, "expected an expression, found `)`"),
        (3, "`c` is not declared"),
        (6, "expected `)`, found `{`"),
        (6, "`g` is not declared"),
        (8, "expected `KTHKBYE`, found `KTHXBYE`"),
    ]


@pytest.mark.parametrize(
    "function",
    ["func f\na = 1;\na = 2;\n}", "func f { ?(a) { a = 1; } _ a = 2; }\na = 3;\n}"],
)
def test_a_lost_opening_brace_is_one_error(function):
    text = f"Int a;\n{function}\nHICODE call f; KTHKBYE"
    assert [line for line, _ in problems(Source("p.progz", text))] == [2]


def test_a_long_sum_and_deep_nesting_are_within_the_limits():
    long_sum = program(f"VISIVEL ({' + '.join(['1'] * 5000)});")
    assert api.run(listing_of(long_sum), level=0).stdout == b"5000"
    deep = program("?(1) {" * 990 + "VISIVEL 7;" + "}" * 990)
    assert api.run(deep, level=0).stdout == b"7"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (program("a = " + "(" * 2000 + "1" + ")" * 2000 + ";"), "nested more deeply"),
        (program("$(a) {" * 2000 + "}" * 2000), "nested more deeply"),
        (program("a = 1" + "0" * 5000 + ";"), "too large"),
        (program("", "Int m[65536][65536]; Int later[9];"), "over 33,554,432 integers"),
        (Source("p.progz", ""), "expected `HICODE`"),
    ],
)
def test_what_is_past_a_limit_is_refused_once(source, words):
    ((_, message),) = problems(source)
    assert words in message
