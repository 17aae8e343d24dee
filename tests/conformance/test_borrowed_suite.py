"""factorial takes the diy cases that hold for it."""

from diybench.compiler.diagnostics import CompileError
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.table import LANGUAGES
from diybench.conformance.cases import ASSEMBLY
from diybench.conformance.cases.discovery import discover, select
from diybench.conformance.cases.loading import load_case
from diybench.conformance.cases.redaction import neutral_name
from diybench.conformance.runner.compilers import OurCompiler
from diybench.conformance.runner.run import run_case
from support.fairness import sources_of


def is_refused(file, language):
    try:
        for source in sources_of(load_case(file)):
            LANGUAGES[language].front_end().analyse(Reporter(source))
    except CompileError:
        return True
    return False


def test_it_takes_every_case_but_those_that_it_would_wrongly_accept():
    """The dialects differ only in what they refuse."""
    diy = discover(language="diy")
    lenient = {file.name for file in select(diy, "/invalid") if not is_refused(file, "factorial")}
    borrowed = {file.name for file in select(discover(language="factorial"), "diy/")}
    assert lenient
    assert borrowed == {file.name for file in diy} - lenient


def test_every_file_of_a_borrowed_case_is_factorial():
    files = select(discover(["diy/modules"], "factorial"), "three_files or calls_assembly")
    units = [unit for file in files for unit in load_case(file).units if unit.language != ASSEMBLY]
    assert [(unit.language, neutral_name(unit)) for unit in units] == [
        ("factorial", "program.fac")
    ] * 4
    assert [run_case(file, OurCompiler()).status for file in files] == ["passed"] * 2


def test_a_run_of_all_the_suites_borrows_nothing():
    assert {file.language for file in select(discover(), "diy/")} == {"diy"}
