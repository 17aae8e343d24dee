"""Folders of cases and of small compilers, written to order."""

import shlex
import sys
from pathlib import Path


def write_files(root, files):
    for name, content in files.items():
        path = Path(root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(root)


def python_compiler(path, body):
    """A command that runs `body` with `source`, `output` and the source's `text` defined."""
    head = "import os, sys\nsource, output = sys.argv[-2:]\ntext = open(source).read()\n"
    write_files(Path(path).parent, {Path(path).name: head + body})
    return shlex.join([sys.executable, "-S", str(path)])


def printing(text, status=0):
    """NASM text for a program that prints `text`."""
    data = ", ".join(map(str, (*text.encode(), 0)))
    return f"""extern prints
global _main
section .data
text db {data}
section .text
_main:
    push text
    call prints
    add esp, 4
    mov eax, {status}
    ret
"""
