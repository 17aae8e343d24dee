"""Makes the files that other toolchains give a linker."""

import importlib.util
import shlex
import subprocess

from support.tools import require, unavailable


def require_ziglang():
    if not importlib.util.find_spec("ziglang"):
        unavailable("ziglang is not installed")


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def shell(commands, folder):
    """Runs tools, with `&&` between them, and returns what the last one printed."""
    for command in commands.split("&&"):
        tool, *words = shlex.split(command)
        done = subprocess.run([require(tool), *words], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    return done.stdout


def archive(members, bsd=False):
    """An archive with no index. The BSD form puts each name in front of its contents."""
    data = b"!<arch>\n"
    for name, contents in members.items():
        field, stored = (
            (f"#1/{len(name)}", name.encode() + contents) if bsd else (f"{name}/", contents)
        )
        data += f"{field:48}{len(stored):<10}`\n".encode() + stored + b"\n" * (len(stored) % 2)
    return data
