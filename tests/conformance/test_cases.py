"""Reading cases: directives, the files beside a source, discovery and selection."""

import codecs

import pytest

from diybench.conformance.cases import SUITES, CaseError, ExpectedDiagnostic
from diybench.conformance.cases.discovery import discover, select, shard
from diybench.conformance.cases.loading import load_case
from support.folders import write_files


@pytest.fixture
def make(tmp_path):
    return lambda files: write_files(tmp_path, files)


@pytest.fixture
def load(make):
    def load_first(text, name="a.diy", others=None):
        [file] = discover([make({name: text, **(others or {})}) / name])
        return load_case(file)

    return load_first


def names(files):
    return [file.name for file in files]


def test_directives_give_the_run(load):
    text = """== args: 3 "two words" ''
        == exit: 7
        == env: A=1 B=2
        == tags: ruling, slow
        == section: 3.4, 5
        == stderr: oh dear
        == link: b.diy
        == files: data/in.txt"""
    case = load(text, others={"b.diy": "", "data/in.txt": "x", "a.in": "1", "a.out": "2"})
    assert (case.args, case.status) == (("3", "two words", ""), 7)
    assert (case.environment, case.stderr) == (("A=1", "B=2"), ("oh dear",))
    assert (case.tags, case.sections) == ({"ruling", "slow"}, ("3.4", "5"))
    assert (case.stdin, case.stdout, case.files) == (b"1", b"2", {"data/in.txt": b"x"})
    assert [unit.name[-5:] for unit in case.units] == ["a.diy", "b.diy"]
    assert not case.invalid


def test_errors_are_tied_to_their_lines(load):
    case = load("a == error: one == error: two\n== error+1: three\nb == warning: four\n")
    file = case.units[0].name
    assert case.invalid
    assert case.expected_diagnostics == (
        ExpectedDiagnostic("error", file, 1, "one"),
        ExpectedDiagnostic("error", file, 1, "two"),
        ExpectedDiagnostic("error", file, 3, "three"),
        ExpectedDiagnostic("warning", file, 3, "four"),
    )


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.gorm", "// exit: 4"), ("a.progz", "# exit: 4"), ("a.asm", "; exit: 4")],
)
def test_each_language_has_its_own_comment(load, name, text):
    assert load(text, name).status == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_directives_are_read_however_the_file_was_saved(load, encoding):
    assert load("== args: é\r\n== exit: 2".encode(encoding)).args == ("é",)


@pytest.mark.parametrize(
    "text",
    [
        'prints("== exit: 1")',
        '"two lines\n== exit: 1\n"',
        "=< =< nested =>\n== exit: 1\n=>",
        "== Author: Ana\n== note: slow\n== File: a.diy\n== exit the loop early",
    ],
)
def test_strings_blocks_and_prose_hold_no_directives(load, text):
    assert load(text).status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("== exti: 1", "unknown directive `exti:`; did you mean `exit:`"),
        ("== arg: 1", "did you mean `args:`"),
        ("== Args: 1", "did you mean `args:`"),
        ("x == eror: words", "did you mean `error:`"),
        ("== stdout: 1", "did you mean a .out file"),
        ("== exit 1", "needs a colon"),
        ("== exit: 256", "from 0 to 255"),
        ("== exit: one", "from 0 to 255"),
        ("== exit: 1\n== exit: 2", "already"),
        ("== exit+1: 1", "another line"),
        ("== tags: rulings", "did you mean `ruling`"),
        ('== args: "open', "no closing quotation"),
        ("== env: A", "NAME=value"),
        ("== link: absent.diy", "there is no file"),
        ("== exit: 1\nx == error: y", "never run"),
    ],
)
def test_a_mistake_in_a_directive_is_an_error_with_its_place(load, text, message):
    with pytest.raises(CaseError, match=rf"a\.diy:\d: .*{message}"):
        load(text)


def test_a_folder_can_say_that_its_cases_are_invalid(load):
    assert load("", "invalid_parse/a.diy").invalid


def test_files_beside_a_source_may_be_in_capitals(load):
    assert load("", "A.DIY", {"A.OUT": codecs.BOM_UTF8}).stdout == codecs.BOM_UTF8


def test_helpers_and_compiler_output_are_not_cases(make):
    files = {"a.diy": "== link: lib.diy", "lib.diy": "", "a.asm": "", "b.asm": "", "._a.diy": ""}
    files |= {"venv/pyvenv.cfg": "", "venv/c.diy": "", ".git/d.diy": ""}
    assert names(discover([make(files)])) == ["a", "b"]


def test_cases_are_named_and_grouped_by_folder(make):
    root = make(
        {"loops/valid/a.diy": "", "loops/invalid_parse/b.diy": "", "c.diy": "", "c.fac": ""}
    )
    assert [(file.name, file.topic) for file in discover([root, root / "loops"])] == [
        ("c.diy", root.name),
        ("c.fac", root.name),
        ("loops/invalid_parse/b", "loops"),
        ("loops/valid/a", "loops"),
    ]
    assert names(discover([root], "factorial")) == ["c"]


def test_a_bundled_case_has_one_name_however_it_is_reached():
    first = discover([SUITES / "factorial"])[0]
    assert first.name.startswith("factorial/")
    assert discover([first.path]) == [first]


@pytest.mark.parametrize(
    ("path", "message"), [("", "no cases"), ("gone", "no such file"), ("a.out", "not a case")]
)
def test_a_path_with_no_cases_is_an_error(make, path, message):
    with pytest.raises(CaseError, match=message):
        discover([make({"a.out": ""}) / path])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("FOR", ["for_down", "for_up"]),
        ("for and not up", ["for_down"]),
        ("up or if", ["for_up", "if"]),
        ("not for", ["if"]),
        ("(up or if) and not(for)", ["if"]),
        ("not (up or if)", ["for_down"]),
    ],
)
def test_selection_by_name(make, expression, expected):
    files = discover([make({"for_up.diy": "", "for_down.diy": "", "if.diy": ""})])
    assert names(select(files, expression)) == expected


@pytest.mark.parametrize("expression", ["(up or if", "up)", "for not up", "(" * 1000])
def test_a_selection_that_makes_no_sense_is_an_error(expression):
    with pytest.raises(CaseError):
        select([], expression)


def test_shards_share_out_every_case_once(make):
    files = discover([make({f"{n}.diy": "" for n in range(7)})])
    shards = [shard(files, index, 3) for index in (1, 2, 3)]
    assert list(map(len, shards)) == [3, 2, 2]
    assert sorted(file for share in shards for file in share) == files


@pytest.mark.parametrize("name", ["a.OUT", "a.out.txt", "expected/a.out"])
def test_expected_output_is_found_where_people_keep_it(load, name):
    assert load("", others={name: "7"}).stdout == b"7"
