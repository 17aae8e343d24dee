"""The rules of docs/architecture.md that can be read off the source."""

import ast
import functools
import graphlib
import re
import subprocess
import sys

import pytest

from diybench.compiler.languages.table import LANGUAGES
from support.tools import ROOT

MAY_IMPORT = {
    "runtime": {"runtime"},
    "compiler": {"compiler", "runtime"},
    "emulator": {"emulator", "runtime"},
    "conformance": {"conformance", "compiler", "emulator", "runtime"},
}
FRONT_ENDS = {language.location.partition(":")[0] for language in LANGUAGES.values()}


@functools.cache
def nodes(place):
    path = ROOT / place
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    assert files
    return [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]


def imports(place):
    names = set()
    for node in nodes(place):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would escape these checks"
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
    return names


def imported_from(package, folder):
    matches = (re.match(rf"{package}\.(\w+)", name) for name in imports(folder))
    return {match[1] for match in matches if match}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    assert imported_from("diybench", layer) <= MAY_IMPORT[layer]


@pytest.mark.parametrize("folder", sorted({"common", "procedural", *FRONT_ENDS}))
def test_a_front_end_knows_nothing_of_the_target(folder):
    target = {"i386", "assembler", "linker", "passes"}
    assert not imported_from("diybench.compiler", f"compiler/languages/{folder}") & target


@pytest.mark.parametrize("folder", ["ir", "analysis", "passes", "i386", "assembler", "linker"])
def test_the_back_end_knows_no_language(folder):
    assert "languages" not in imported_from("diybench.compiler", f"compiler/{folder}")


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_only_the_top_layer_prints_or_exits(layer):
    used = {ast.unparse(node.func) for node in nodes(layer) if isinstance(node, ast.Call)}
    assert not used & {"print", "exit", "sys.exit", "SystemExit", "sys.stdout.write"}
    assert "rich" not in {name.partition(".")[0] for name in imports(layer)}


@pytest.mark.parametrize("layer", [*MAY_IMPORT, "diybench"])
def test_nothing_imports_what_windows_lacks(layer):
    modules = {name.partition(".")[0] for name in imports(layer)}
    assert not modules & {"resource", "fcntl", "termios", "pwd", "grp", "pty", "tty"}


def test_a_plain_run_loads_no_library_that_it_does_not_need():
    script = (
        "import sys; from diybench.cli import main; main(sys.argv[1:]);"
        "print(*sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, "run", ROOT / "examples" / "hello.diy"]
    loaded = set(subprocess.run(command, capture_output=True, text=True).stderr.split())
    assert "unicorn" in loaded
    assert not loaded & {"rich", "capstone", "elftools", "pytest"}


def test_the_script_leaves_no_stand_in_for_importlib_resources():
    script = (
        "from diybench.cli import script; script(); import importlib.resources as resources;"
        "print(resources.files('unicorn').joinpath('__init__.py').is_file(), resources.as_file)"
    )
    command = [sys.executable, "-c", script, "run", ROOT / "examples" / "hello.diy"]
    assert "world!\nTrue <function" in subprocess.check_output(command, text=True)


def module_name(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return "diybench." + ".".join(parts).removeprefix("diybench.").removesuffix(".__init__")


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions, and those only for types, count too."""
    files = {
        module_name(file): file
        for layer in (*MAY_IMPORT, "diybench")
        for file in (ROOT / layer).rglob("*.py")
    }
    graph = {
        module: {name if name in files else name.rpartition(".")[0] for name in imports(file)}
        for module, file in files.items()
    }
    assert "diybench.emulator.machine" in graph["diybench.emulator.linux.process"]
    graphlib.TopologicalSorter(graph).prepare()
