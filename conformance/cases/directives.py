"""Finds directives, such as `== exit: 1`, in a source file's line comments.

Any comment may be prose, so an unknown name is an error only when it is close to a known one.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from diybench.compiler.diagnostics.suggest import is_typo
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.source import Source
from diybench.conformance.cases import ASSEMBLY, CaseError

NAMES = ("args", "env", "error", "exit", "files", "link", "section", "stderr", "tags", "warning")

_HEADING = re.compile(r"\s*(?P<name>[A-Za-z][\w -]*?) ?(?P<offset>[+-]\d+)?\s*:(?P<value>.*)")
_WITHOUT_COLON = re.compile(
    r"\s*(?:(args|exit)[\s=]+[-\d][-\d\s]*|(link|files)[\s=]+\S+\.\w+|(tags)[\s=]+ruling)\s*"
)
_ORDINARY_WORDS = frozenset(
    {"end", "edit", "exist", "line", "lines", "lint", "Section", "SECTION", "Warning", "WARNING"}
)
_OTHER_NAMES = {
    "argv": "`args:`",
    "arguments": "`args:`",
    "environment": "`env:`",
    "exitcode": "`exit:`",
    "exitstatus": "`exit:`",
    "expect": "a .out file",
    "expecterror": "`error:`",
    "stdin": "a .in file",
    "stdout": "a .out file",
}


class Directive(NamedTuple):
    name: str
    value: str
    line: int
    offset: int = 0
    """`error+1:` speaks of the next line."""


def read_directives(source: Source, language: str) -> Iterator[Directive]:
    marker = comment_marker(language)
    if marker is None:
        return
    # `a == b == error: words` and two errors on one line both put a directive inside a comment.
    further = re.compile(rf"{re.escape(marker)}(?=\s*(?:error|warning)[-+\d ]*:)")
    for start, comment in line_comments(source.text, language):
        line = source.line_number(start)
        alone = not source.text[source.line_span(line).start : start].strip()
        comment = comment.lstrip(marker)
        try:
            if alone and (bare := _WITHOUT_COLON.fullmatch(comment)):
                name = next(filter(None, bare.groups()))
                raise CaseError(f"`{name}` needs a colon: `{name}: ...`")
            parts = further.split(comment)
            if alone and not _HEADING.match(comment):
                continue
            yield from filter(None, (_directive(part, line) for part in parts))
        except CaseError as error:
            raise CaseError(f"{source.name}:{line}: {error}") from None


def opening_comments(text: str, language: str) -> str:
    """The line comments that the file starts with, and the blank lines among them."""
    marker = comment_marker(language)
    found = re.match(rf"(?:\s*{re.escape(marker)}.*)+", text) if marker else None
    return found[0] if found else ""


def read_purpose(text: str, language: str) -> str:
    """The first paragraph of the opening comments, less its directives."""
    paragraph = opening_comments(text, language).strip().partition("\n\n")[0]
    lines = (line.strip().strip(comment_marker(language)) for line in paragraph.split("\n"))
    prose = [line for line in lines if not ((found := _HEADING.match(line)) and found[1] in NAMES)]
    return " ".join(" ".join(prose).split())


def comment_marker(language: str) -> str | None:
    if language in LANGUAGES:
        return LANGUAGES[language].line_comment
    return ";" if language == ASSEMBLY else None


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is, but for its capitals and one typo."""
    return next((other for other in known if is_typo(word, other)), None)


def _directive(comment: str, line: int) -> Directive | None:
    heading = _HEADING.match(comment)
    if not heading:
        return None
    name, value = heading["name"], heading["value"].strip()
    if name not in NAMES:
        if meant := _meant_by(name, value):
            raise CaseError(f"unknown directive `{name}:`; did you mean {meant}?")
        return None
    if heading["offset"] and name not in ("error", "warning"):
        raise CaseError("only `error` and `warning` can speak of another line")
    return Directive(name, value, line, int(heading["offset"] or 0))


def _meant_by(name: str, value: str) -> str | None:
    """What an unknown name was meant to be, or None when it opens a line of prose."""
    squeezed = re.sub(r"[ _-]", "", name.lower())
    extensions = tuple(language.extension for language in LANGUAGES.values())
    is_file_header = squeezed == "file" and any(end in value.lower() for end in extensions)
    if is_file_header or _ORDINARY_WORDS & {name, squeezed}:
        return None
    if squeezed == "status" and value.isdecimal():
        return "`exit:`"
    close = nearest(name, NAMES)
    return f"`{close}:`" if close else _OTHER_NAMES.get(squeezed)


def line_comments(text: str, language: str) -> Iterator[tuple[int, str]]:
    """Each comment's offset and text. A string or block that never closes hides nothing."""
    marker = comment_marker(language)
    if marker is None:
        return
    syntax = LANGUAGES.get(language)
    block = syntax.block_comment if syntax else None
    stops = r'"\\' if syntax and syntax.multiline_strings else r'"\\\n'
    token = re.compile(
        rf"""(?P<comment>{re.escape(marker)}.*)|"(?:[^{stops}]|\\.)*"|'(?:[^'\\\n]|\\.)'"""
        + (f"|(?P<block>{re.escape(block[0])})" if block else "")
    )
    position = 0
    while match := token.search(text, position):
        position = match.end()
        if match.lastgroup == "comment":
            yield match.start(), match[0]
        elif block and match.lastgroup == "block":
            if end := _block_end(text, position, *block):
                position = end
            else:
                block = None  # Or each further opener would scan to the end again.


def _block_end(text: str, start: int, opener: str, closer: str) -> int | None:
    depth = 1
    token = re.compile(rf'"(?:[^"\\\n]|\\.)*"|{re.escape(opener)}|{re.escape(closer)}')
    for match in token.finditer(text, start):
        depth += (match[0] == opener) - (match[0] == closer)
        if not depth:
            return match.end()
    return None
