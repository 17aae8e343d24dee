"""Decodes text files as people save them. Every reader of users' text comes through here."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def decode_text(data: bytes) -> str:
    """The text, without a byte-order mark and with a line feed for each line end.

    Raises UnicodeDecodeError when the bytes contradict their own byte-order mark.
    """
    text = _decode(data).replace("\r\n", "\n")
    # A lone CR is white space, unless the file has no other kind of line end.
    return text if "\n" in text else text.replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data[len(mark) :].decode(encoding)
    if encoding_without_mark := _unmarked_utf16(data):
        return data.decode(encoding_without_mark)
    return data.decode(code_page(data) or "utf-8", errors="replace")


def code_page(data: bytes) -> str | None:
    """The encoding with one byte for each character that the text is in; None if it is Unicode."""
    if any(data.startswith(mark) for mark, _ in _BYTE_ORDER_MARKS) or _unmarked_utf16(data):
        return None
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Latin-9 has only control codes in this range, where Windows keeps its quotes and euro.
        return "cp1252" if re.search(rb"[\x80-\x9f]", data) else "iso8859-15"
    return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Program text is nearly all ASCII, so in UTF-16 nearly every other byte is zero."""
    units = len(data) // 2
    if len(data) % 2 or b"\0" not in data:
        return None
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if odd > 0.8 * units and even < 0.05 * units:
        return "utf-16-le"
    if even > 0.8 * units and odd < 0.05 * units:
        return "utf-16-be"
    return None
