"""Feeds damaged files to the command line, and fails on an exception or a hang.

For a long run, from the tests folder: python -m support.mutation KIND COUNT [FIRST_SEED]
"""

import faulthandler
import functools
import random
import re
import sys
import tempfile
import traceback
from pathlib import Path

import diybench
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.linker.inputs import precompile
from diybench.compiler.linker.options import LinkOptions
from support import cli
from support.objects import archive
from support.tools import ROOT

EXTENSIONS = {name: language.extension for name, language in LANGUAGES.items()}
EXTENSIONS |= {"asm": ".asm", "elf": ".elf", "object": ".o", "archive": ".a"}
BINARY = ("elf", "object", "archive")
PATIENCE = 120

_TOKEN = re.compile(rb"\w+|\s+|.", re.DOTALL)
_ODD_TOKENS = [
    *b"0 -1 255 65536 2147483647 2147483648 4294967296 99999999999999999999999 1e999 0x".split(),
    *b"1.0e-999 0.0 \" ' \\ \x00 \xff \xc3\xa9 \xc2\xb2 \xd9\xa3 ( ) [ ] { } ; , % $ # : .".split(),
    b"\n",
    b"9" * 5000,
]
_ODD_WORDS = [0, 1, 0xFF, 0xFFFF, 0x1000, 0x7FFFFFFF, 0x80000000, 0xFFFFF000, 0xFFFFFFFF]
_LIMITS = ("--max-instructions", "20000", "--timeout", "2", "--max-output", "1")
_C = {
    "main.c": "int pool, helper(int); int main(int count, char **v) { return helper(count); }",
    "helper.c": """
        int pool; static int table[] = {1, 2, 3}; __attribute__((weak)) int absent(void);
        __attribute__((constructor)) static void prepare(void) { pool = "text"[table[0]]; }
        int helper(int n) { return absent ? 0 : table[n] / (n - 1); }""",
    "whole.s": """
        .globl _start, value
        _start: call 1f
        1: pop %ebx; add $_GLOBAL_OFFSET_TABLE_ + 1, %ebx; mov value@GOT(%ebx), %eax; jmp *(%eax)
        .section .ctors, "aw"
        value: .long _end""",
}
_C["whole.c"] = _C["helper.c"] + _C["main.c"]


@functools.cache
def _sources(extension):
    paths = sorted((ROOT / "conformance" / "suites").rglob(f"*{extension}"))
    return [path for path in paths if path.parent.name == "valid"]


def _original(kind, choose):
    if kind in LANGUAGES:
        return choose.choice(_sources(EXTENSIONS[kind])).read_bytes()
    if kind == "asm" and choose.random() < 0.2:
        return choose.choice(sorted((ROOT / "runtime").glob("*/*.asm"))).read_bytes()
    if kind == "object":
        return _objects()[choose.choice(("whole.c", "whole.s"))]
    if kind == "archive":
        members = {name: _objects()[name] for name in ("main.c", "helper.c")}
        return archive(members, bsd=choose.random() < 0.3)
    level = choose.choice((0, 2))
    if kind == "asm":
        return diybench.compile(choose.choice(_sources(".diy")), level=level).encode()
    return _executable(choose.choice(("hello.diy", "queens.diy", "euler.fac")), level)


@functools.cache
def _executable(name, level):
    return diybench.build(ROOT / "examples" / name, level=level)


@functools.cache
def _objects():
    return {name: precompile(diybench.Source(name, _C[name]), LinkOptions()).elf for name in _C}


def _damage_text(data, donor, choose):
    tokens, spare = _TOKEN.findall(data) or [b""], _TOKEN.findall(donor)
    at = choose.choice([i for i, token in enumerate(tokens) if token.strip()] or [0])
    end = at + choose.randint(1, 12)
    match choose.randrange(10):
        case 0:
            del tokens[at]
        case 1:
            del tokens[at : choose.choice((end, end, None))]
        case 2:
            tokens[at:at] = tokens[at:end] * choose.choice((1, 1, 40))
        case 3:
            start = choose.randrange(len(spare))
            tokens[at:at] = spare[start : start + end - at]
        case 4 | 5:
            tokens[at] = choose.choice(_ODD_TOKENS)
        case 6:
            lines = data.splitlines(keepends=True) or [b""]
            line = lines.pop(choose.randrange(len(lines)))
            lines.insert(choose.randint(0, len(lines)), line)
            return b"".join(lines)
        case _:  # A word for a word, or a sign for a sign, often gets past the parser.
            is_word = tokens[at][:1].isalnum()
            alike = [token for token in tokens if token.strip() and token[:1].isalnum() == is_word]
            tokens[at] = choose.choice(alike or [b""])
    return b"".join(tokens)


def _damage_binary(data, choose):
    # The headers are at the two ends, and the code and the tables lie among runs of zeros.
    used = [offset for offset, byte in enumerate(data) if byte] or [0]
    at = choose.choice(choose.choice((used[:80], used[-300:], used)))
    match choose.randrange(8):
        case 0:
            return data[:at]
        case 1 | 2 | 3:
            at -= at % 4
            return data[:at] + choose.choice(_ODD_WORDS).to_bytes(4, "little") + data[at + 4 :]
    return data[:at] + choose.randbytes(1) + data[at + 1 :]


def mutant(kind, seed):
    """A damaged file's bytes, and the command to give it to."""
    choose = random.Random(f"{kind} {seed}")
    data = donor = _original(kind, choose)
    if kind in LANGUAGES:
        donor = _original(kind, choose)
    for _ in range(choose.choice((1, 1, 2, 4))):
        data = _damage_binary(data, choose) if kind in BINARY else _damage_text(data, donor, choose)
    commands = [("run", f"-O{level}", *_LIMITS) for level in (0, 1, 2, 2)]
    commands += [("profile", "--html", "out.html", *_LIMITS), ("trace", "--last", "9", *_LIMITS)]
    if kind in BINARY:
        commands.append(("build", "-o", "out"))
    if kind in LANGUAGES:
        commands.append(("compile", "--emit", choose.choice(("tokens", "ast", "ir"))))
    return data, choose.choice(commands)


def main(kind, count, first_seed=0):
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"mutant{EXTENSIONS[kind]}")
        for seed in range(int(first_seed), int(first_seed) + int(count)):
            data, command = mutant(kind, seed)
            path.write_bytes(data)
            print(kind, seed, *command, flush=True)
            faulthandler.dump_traceback_later(PATIENCE, exit=True)
            try:
                ran = cli.diybench(*command, path.name, stdin=b"3\n", cwd=folder)
                assert " (assembly):" not in ran.stderr, f"we wrote bad assembly:\n{ran.stderr}"
            except Exception:
                failures += 1
                print(f"FAILED {kind} {seed}\n{traceback.format_exc()}", file=sys.stderr)
    return failures > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
