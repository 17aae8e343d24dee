"""Makes an ELF object of C or GNU-syntax assembly, with the user's compiler or ziglang's clang."""

from __future__ import annotations

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from diybench.compiler.diagnostics import Diagnostic, FileError, Severity
from diybench.compiler.linker.inputs.gnu_syntax import adapt_to_clang, with_default_suffixes
from diybench.compiler.linker.options import LinkOptions, Precompiled
from diybench.compiler.source import Source, Span, read_file
from diybench.compiler.source.files import scratch_folder

TIMEOUT = 120

_ZIG_FLAGS = ("cc", "-target", "x86-linux-musl", "-mcpu=i686", "-fno-sanitize=undefined")
# Course code is often older than the compilers that made these errors.
_LENIENT = ("implicit-function-declaration", "implicit-int", "int-conversion")
_C_FLAGS = (
    *("-fno-pic", "-fno-stack-protector", "-fcommon"),
    *(f"-Wno-error={warning}" for warning in (*_LENIENT, "incompatible-pointer-types")),
)
_MAX_DIAGNOSTICS = 50
_MESSAGE = re.compile(r"^(.+?):(\d+):(?:(\d+):)? (?:fatal )?(error|warning): (.*)", re.M | re.I)


def compile_object(source: Source, options: LinkOptions) -> Precompiled:
    is_c = source.name.lower().endswith(".c")
    with scratch_folder() as folder:
        compiler = _Compiler(source, options, Path(folder), is_c)
        for_clang = not is_c and (
            options.cc is None or "clang" in options.cc or "zig" in options.cc
        )
        text = adapt_to_clang(source.text) if for_clang else source.text
        status, log = compiler.run(text)
        if status and not is_c:
            own = (found for found in _diagnostics(source, log) if found.source_line)
            if (repaired := with_default_suffixes(text, own)) != text:
                status, log = compiler.run(repaired)
        diagnostics = tuple(islice(_diagnostics(source, log), _MAX_DIAGNOSTICS))
        if not status and compiler.output.is_file():
            return Precompiled(source.name, source.text, read_file(compiler.output), diagnostics)
    if not any(diagnostic.severity == "error" for diagnostic in diagnostics):
        outcome = f"exited with status {status}" if status else "wrote no object file"
        help = " ".join(log.strip().splitlines()[-3:])[:500]
        raise FileError.about(source.name, f"the C compiler {outcome}", help)
    return Precompiled(source.name, source.text, None, diagnostics)


class _Compiler:
    """Compiles a copy of the text, since it may exist only in memory, or be in UTF-16."""

    def __init__(self, source: Source, options: LinkOptions, folder: Path, is_c: bool) -> None:
        self._source = source
        assembly_suffix = ".S" if source.name.endswith(".S") else ".s"  # .S is preprocessed.
        self._input = folder / f"input{'.c' if is_c else assembly_suffix}"
        self.output = folder / "output.o"
        command = _user_command(options.cc) if options.cc else _zig_command(source, is_c)
        beside = os.path.dirname(source.name) or os.curdir
        self._words = [*command, "-g", *(_C_FLAGS if is_c else ())]
        self._words += ["-iquote", beside] if is_c else [f"-I{beside}"]
        self._words += [f"-I{path}" for path in options.include_folders]
        if self._input.suffix != ".s":
            self._words += [f"-D{define}" for define in options.defines]
        self._words += ["-c", str(self._input), "-o", str(self.output)]
        caches = {f"ZIG_{scope}_CACHE_DIR": str(folder) for scope in ("GLOBAL", "LOCAL")}
        self._environment = {**os.environ, **caches, "LC_ALL": "C", "NO_COLOR": "1"}

    def run(self, text: str) -> tuple[int, str]:
        """The exit status, and the messages."""
        name = re.sub(r'[\\"]', r"\\\g<0>", self._source.name).replace("\n", " ")
        marker = "#line 1" if self._input.suffix != ".s" else "# 1"
        header = f'{marker} "{name}"\n'.encode(errors="replace")
        self._input.write_bytes(
            header + f"{text}\n".encode(self._source.code_page or "utf-8", "replace")
        )
        try:
            done = subprocess.run(
                self._words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=self._environment,
                timeout=TIMEOUT,
            )
        except subprocess.TimeoutExpired:
            message = f"the C compiler was stopped after {TIMEOUT} s"
            raise FileError.about(self._source.name, message) from None
        except OSError as error:
            message = f"the C compiler `{self._words[0]}` could not be started: {error.strerror}"
            raise FileError.about(self._source.name, message) from None
        return done.returncode, done.stdout.decode(errors="replace").replace("\r\n", "\n")


def _user_command(command: str) -> list[str]:
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.sep == "\\" else command)
    except ValueError as error:
        raise FileError.about("", f"cannot read --cc `{command}`: {str(error).lower()}") from None
    if os.path.isfile(command) or not words:
        words = [command]
    return [shutil.which(words[0]) or words[0], *words[1:], "-m32"]


def _zig_command(source: Source, is_c: bool) -> list[str]:
    package = importlib.util.find_spec("ziglang")
    if package is None or package.origin is None:
        what = "this is C" if is_c else "this is GNU-syntax assembly"
        help = 'install one with `pip install "diybench[c]"`, or name yours, as in `--cc gcc`'
        raise FileError.about(source.name, f"{what}, which needs a C compiler", help)
    return [os.path.join(os.path.dirname(package.origin), "zig"), *_ZIG_FLAGS]


def _diagnostics(source: Source, log: str) -> Iterator[Diagnostic]:
    last_line = source.line_number(len(source.text))
    for file, line, column, word, message in dict.fromkeys(_MESSAGE.findall(log)):
        severity: Severity = "error" if word.lower() == "error" else "warning"
        if file != source.name or not 0 < int(line) <= last_line:
            yield Diagnostic(severity, message, file, int(line), int(column or 0))
            continue
        span = source.line_span(int(line))
        text = source.excerpt(span)
        start = min(int(column) - 1, len(text)) if column else len(text) - len(text.lstrip())
        token = re.match(r"[\w.%$]*", text[start:])
        length = token.end() if token else 0
        yield source.diagnostic(
            severity, Span(span.start + start, span.start + start + length), message
        )
