"""Takes the answers out of the copy of a case that another compiler is given."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from diybench.compiler.languages.table import LANGUAGES
from diybench.conformance.cases import Unit, is_borrowed
from diybench.conformance.cases.directives import NAMES, line_comments, opening_comments
from diybench.conformance.cases.naming import course_topic

# Every other encoding that we read extends ASCII, so Latin-1 carries its bytes through unchanged.
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "latin-1",
    b"": "latin-1",
}


def redacted(unit: Unit) -> bytes:
    """The file without its description and directives, with every line in its place."""
    if unit.language not in LANGUAGES:
        return unit.data
    mark = next(filter(unit.data.startswith, _ENCODINGS))
    try:
        text = unit.data[len(mark) :].decode(_ENCODINGS[mark])
    except UnicodeDecodeError:
        return unit.data
    line_end = "\n" if "\n" in text else "\r"
    text = _without_answers(text.replace(line_end, "\n"), unit.language)
    return mark + text.replace("\n", line_end).encode(_ENCODINGS[mark])


def neutral_name(unit: Unit) -> str:
    """Another language may tie a file's name to what it declares, as Java does."""
    path = Path(unit.name)
    if is_borrowed(path, unit.language):
        return f"program{LANGUAGES[unit.language].extension}"
    return (
        f"program{path.suffix}" if unit.language in LANGUAGES or course_topic(path) else path.name
    )


def _without_answers(text: str, language: str) -> str:
    marker = re.escape(LANGUAGES[language].line_comment)
    directive = re.compile(rf"(?:{marker})+[ \t]*(?:{'|'.join(NAMES)}) ?(?:[+-]\d+)?\s*:")
    position = len(opening_comments(text, language))
    kept = [re.sub(r"[^\r\n]", "", text[:position])]
    for start, comment in line_comments(text, language):
        if start >= position and (found := directive.search(comment)):
            # Spaces left at the end of the line would give the directive away.
            kept.append(text[position : start + found.start()].rstrip(" \t"))
            position = start + len(comment.removesuffix("\r"))
    return "".join(kept) + text[position:]
