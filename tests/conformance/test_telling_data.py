"""No case about memory passes by luck with a compiler whose stride or width is wrong."""

import functools
import struct

import pytest

from diybench.compiler.ir import Op
from diybench.compiler.languages.diy import checked
from diybench.compiler.languages.diy.expression_lowering import ExpressionLowering, ir_type
from diybench.compiler.languages.diy.types import INTEGER
from diybench.conformance.cases import SUITES
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.cases.loading import load_case
from diybench.conformance.constructs import constructs_of
from diybench.conformance.constructs.construct import a
from diybench.conformance.runner.judge import Settings, judge
from diybench.conformance.runner.results import Verdict
from diybench.emulator.launch import Limits
from support.fairness import sources_of
from support.planting import Mistake
from support.student import Student, StudentCompiler
from support.student_mistakes import MISTAKES, in_code

SETTINGS = Settings(Limits(instructions=1_000_000, output=1 << 16), rulings=True, explain=False)
ADDRESS, LOAD, STORE = (
    ExpressionLowering.address,
    ExpressionLowering._load,
    ExpressionLowering._store,
)


def is_element(place, pointer):
    return isinstance(place, checked.Element) and str(place.pointer.type) == pointer


def stride(pointer, size):
    def address(self, place):
        if not is_element(place, pointer):
            return ADDRESS(self, place)
        start = self.value(place.pointer)
        offset = checked.Binary("*", place.offset, checked.Constant(size, INTEGER), 1, INTEGER)
        return self.builder.binary(Op.ADD, start, self.value(offset))

    return Mistake("address", address), f"indexing {a(pointer)} beyond its first element"


def load(pointer, op):
    def _load(self, place, address):
        if not is_element(place, pointer):
            return LOAD(self, place, address)
        return self.builder.emit(op, ir_type(place.type), address)

    return Mistake("_load", _load), f"reading an element of {a(pointer)}"


def store(pointer, op):
    def _store(self, place, address, value):
        if not is_element(place, pointer):
            return STORE(self, place, address, value)
        self.builder.store(address, value, op)
        return value

    return Mistake("_store", _store), f"storing into an element of {a(pointer)}"


WRONG = {
    "bytes_four_apart": stride("string", 4),
    "integers_one_apart": stride("integer *", 1),
    "integers_two_apart": stride("integer *", 2),
    "numbers_four_apart": stride("number *", 4),
    "strings_one_apart": stride("string *", 1),
    "byte_read_as_integer": load("string", Op.LOAD),
    "integer_read_as_byte": load("integer *", Op.LOAD_U8),
    "byte_stored_as_integer": store("string", Op.STORE),
    "integer_stored_as_byte": store("integer *", Op.STORE_8),
}
"""Each mistake, and the construct that it spoils."""


@functools.cache
def cases_about_memory():
    """With the titles of their constructs. A case that ends in a fault has no data to show."""
    files = discover([SUITES / "diy" / topic / "valid" for topic in ("pointers", "strings")])
    return [
        (file.name, case, {used.title for used in constructs_of(sources_of(case)[0], "diy")})
        for file in files
        if not (case := load_case(file)).status
    ]


def assert_all_run_wrongly(verdicts):
    wrong_runs = (Verdict.WRONG_OUTPUT, Verdict.FAULT)
    assert verdicts
    assert {name: verdict for name, verdict in verdicts.items() if verdict not in wrong_runs} == {}


@pytest.mark.parametrize("name", WRONG)
def test_every_case_with_the_construct_fails(name, monkeypatch):
    mistake, construct = WRONG[name]
    monkeypatch.setitem(MISTAKES, name, mistake)
    compiler = StudentCompiler(Student((name,)))
    verdicts = {
        case_name: judge(case, compiler, SETTINGS).verdict
        for case_name, case, titles in cases_about_memory()
        if construct in titles
    }
    assert_all_run_wrongly(verdicts)


def test_every_case_about_eight_bytes_fails_when_a_number_loses_its_low_half(monkeypatch):
    def high_half(literal):
        return repr(struct.unpack("<d", bytes(4) + struct.pack("<d", float(literal))[4:])[0])

    mistake = Mistake("text", functools.partial(in_code, r"\d+\.\d+", high_half))
    monkeypatch.setitem(MISTAKES, "high_half", mistake)
    compiler = StudentCompiler(Student(("high_half",)))
    cases = {file.name: load_case(file) for file in select(discover([], "diy"), "/valid/")}
    about = {name: case for name, case in cases.items() if "eight bytes" in case.purpose}
    assert_all_run_wrongly({name: judge(about[name], compiler, SETTINGS).verdict for name in about})
