"""Outside tools that tests compare against: skipped where missing, but required in CI."""

import functools
import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

_IS_X86_LINUX = platform.system() == "Linux" and platform.machine() in ("x86_64", "i686")
_SAME_EVERYWHERE = {"git", "nasm", "yasm"}

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, links or a terminal")


def unavailable(reason):
    """The reference tools are for Linux on x86, so only there does CI insist on them."""
    if os.environ.get("CI") and _IS_X86_LINUX:
        pytest.fail(f"{reason}, and CI must have it")
    pytest.skip(reason)


def require(tool):
    """Elsewhere, a gcc or an ld of that name is for another system."""
    if tool not in _SAME_EVERYWHERE and not _IS_X86_LINUX:
        unavailable(f"{tool} is compared against only on Linux on x86")
    return shutil.which(tool) or unavailable(f"{tool} is not installed")


def symlink(target, link):
    try:
        link.symlink_to(target, (link.parent / target).is_dir())
    except OSError:
        unavailable("this account may not make symbolic links")


def nasm(source, output, *flags):
    command = [require("nasm"), "-felf32", *flags, str(source), "-o", str(output)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr
    return output


def ld(objects, output, *flags):
    command = [require("ld"), "-m", "elf_i386", "-z", "noexecstack", *flags, "-o", str(output)]
    done = subprocess.run([*command, *map(str, objects)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return output


@functools.cache
def _kernel_runs_i386():
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.asm")
        source.write_text("global _start\n_start: mov eax, 1\nmov ebx, 7\nint 0x80\n")
        probe = ld([nasm(source, Path(folder, "probe.o"))], Path(folder, "probe"))
        try:
            return subprocess.run([probe]).returncode == 7
        except OSError:
            return False


def run_native(executable, args=(), stdin=b"", **options):
    """Run on the real kernel, with no environment. A signal becomes 128 + its number."""
    if not _kernel_runs_i386():
        unavailable("this kernel does not run i386 programs")
    options = {"env": {}, "timeout": 60, **options}
    done = subprocess.run([executable, *args], input=stdin, capture_output=True, **options)
    if done.returncode < 0:
        done.returncode = 128 - done.returncode
    return done
