"""Lines of text out of a file in any encoding that people save.

The rules are fixed, because libraries that guess misread short or repetitive tables, and UTF-16 without its mark.
"""

import codecs
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from kspwlo.errors import KspwloError, show

MAX_LINE_CHARACTERS = 2**24
WINDOWS_ENCODING = "cp1252"
WINDOWS_NOTE = "The text is not UTF-8 and was read as Windows-1252; if names look wrong, give encoding=."

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode_head(head: bytes) -> str:
    """The start of a file as text, good enough to tell its format."""
    return head.decode(_evident_encoding(head) or "utf-8", "replace")


def find_encoding(path: Path, given: str | None = None) -> str:
    """`given` if there is one, else what the bytes show, else that of Western Windows."""
    if given is not None:
        try:
            "a".encode(given).decode(given)
        except (LookupError, TypeError, ValueError):
            raise KspwloError(f'No encoding {show(given)}. Give one such as "utf-8", "cp1251" or "cp932".') from None
        return given
    with path.open("rb") as file:
        if evident := _evident_encoding(file.read(200)):
            return evident
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(partial(file.read, 2**20), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            return WINDOWS_ENCODING
    return "utf-8"


def text_lines(path: Path, label: str, encoding: str, errors: str = "strict") -> Iterator[str]:
    """The lines of a file, each ending in one newline whatever system wrote it."""
    number = 0
    try:
        with path.open(encoding=encoding, errors=errors) as file:
            for number, line in enumerate(iter(partial(file.readline, MAX_LINE_CHARACTERS), ""), 1):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise KspwloError(
                        f"{label}, line {number}: longer than the limit of {MAX_LINE_CHARACTERS:,} characters. "
                        "Check that this is a text file."
                    )
                # The second mark is the end of file of DOS programs.
                yield line.strip("\ufeff\x1a")
    except UnicodeError:
        raise _undecodable(f"{label}, line {number + 1} or soon after", encoding) from None


def read_text(path: Path, label: str, encoding: str | None, notes: list[str]) -> str:
    found = find_encoding(path, encoding)
    if encoding is None and found == WINDOWS_ENCODING:
        notes.append(WINDOWS_NOTE)
    try:
        return path.read_text(found)
    except UnicodeError:
        raise _undecodable(label, found) from None


def _undecodable(place: str, encoding: str) -> KspwloError:
    return KspwloError(
        f"{place}: the text is not in {encoding}.",
        kind="bad-encoding",
        remedy='Save it as UTF-8, or name its encoding, as in encoding="cp932".',
    )


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    return None
