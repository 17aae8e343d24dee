"""An installed copy works from a folder that has modules of its own named like our layers."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
import unicorn

from support.tools import ROOT, require

LAYERS = ("diybench", "runtime", "compiler", "emulator", "conformance")
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


def succeed(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done.stdout


@pytest.fixture
def project(tmp_path):
    copy = tmp_path / "project"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, copy / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore", ".gitattributes"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(requirement, folder):
    """Into a new environment that borrows this one's dependencies, so that no index is needed."""
    venv.create(folder, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("nt" if os.name == "nt" else "posix_prefix", {"base": folder})
    Path(paths["purelib"], "borrowed.pth").write_text(str(Path(unicorn.__file__).parents[1]))
    python = shutil.which("python", path=paths["scripts"])
    succeed(*PIP, "--python", python, "install", "--no-deps", "--no-compile", "-I", requirement)
    return python, shutil.which("diybench", path=paths["scripts"])


def wheel_of(source, folder):
    succeed(*PIP, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", folder, source)
    (wheel,) = folder.glob("*.whl")
    return wheel


def test_the_install_page_names_every_dependency():
    settings = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    listed = re.search(r"(?ms)^dependencies = \[(.*?)^\]", settings)[1]
    names = set(re.findall(r'(?m)^ +"([\w-]+)', listed))
    page = (ROOT / "docs" / "install.md").read_text(encoding="utf-8")
    for_alpine = re.search(r"pip install(.*) && pip install --no-deps", page)[1]
    assert set(re.findall(r' "?([\w-]+)', for_alpine)) == names - {"keystone-engine"}
    assert names <= set(re.findall(r"(?m)^\| ([\w-]+) \|", page))


@pytest.mark.parametrize("origin", ["folder", "git"])
@pytest.mark.sweep
def test_an_installed_copy_runs_an_example(origin, project, tmp_path):
    shipped = {
        f"diybench/{path.relative_to(project).as_posix().removeprefix('diybench/')}"
        for layer in LAYERS
        for path in (project / layer).rglob("*")
        if path.is_file()
    }
    source = str(project)
    if origin == "git":
        git = (require("git"), "-C", project, "-c", "user.name=a", "-c", "user.email=a@example.org")
        for words in ("init -q", "add -A", "commit -q --no-gpg-sign -m all"):
            succeed(*git, *words.split())
        source = f"git+{project.as_uri()}"
    wheel = wheel_of(source, tmp_path / "wheels")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == shipped

    python, command = install(wheel, tmp_path / "environment")
    work = tmp_path / "my compiler"
    work.mkdir()
    for layer in LAYERS[1:]:
        (work / f"{layer}.py").write_text("raise SystemExit('the wrong module')")
    shutil.copy(ROOT / "examples" / "queens.diy", work)
    expected = (ROOT / "examples" / "queens.out").read_bytes()
    assert succeed(command, "run", "queens.diy", cwd=work) == expected
    assert succeed(python, "-m", "diybench", "run", "queens.diy", cwd=work) == expected
    in_checkout = ("-m", "diybench", "run", work / "queens.diy")
    assert succeed(python, *in_checkout, cwd=project) == expected
    where = succeed(python, "-c", "import diybench.compiler as c; print(c.__file__)", cwd=work)
    assert Path(os.fsdecode(where.strip())).is_relative_to(tmp_path / "environment")
