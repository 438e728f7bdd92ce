"""Lines of text out of a file in any encoding that people save."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from kspwlo.errors import KspwloError, show

MAX_LINE_CHARACTERS = 2**24
_USUAL_ENCODINGS = ["utf-8", "windows-1252"]


def decode_head(head: bytes, encoding: str | None = None) -> str:
    """The start of a file as text, good enough to tell its format."""
    return head.decode(check_encoding(encoding) if encoding is not None else _encoding_of(head), "replace")


def find_encoding(path: Path, given: str | None = None) -> str:
    return _encoding_of(path.read_bytes()) if given is None else check_encoding(given)


def check_encoding(given: str) -> str:
    try:
        "a".encode(given).decode(given)
    except (LookupError, TypeError, ValueError):
        raise KspwloError(f'No encoding {show(given)}. Give one such as "utf-8", "cp1251" or "cp932".') from None
    return given


def notes_on_encoding(given: str | None, found: str) -> list[str]:
    """Unicode shows in the bytes. Any other encoding is a guess."""
    if given is not None or found.startswith("utf"):
        return []
    return [f"The text is not UTF-8 and was read as {found.capitalize()}; if names look wrong, give encoding=."]


def _encoding_of(content: bytes) -> str:
    from bs4 import UnicodeDammit  # It is slow to import, and a saved city never needs it.

    return UnicodeDammit(content, user_encodings=_USUAL_ENCODINGS).original_encoding or "utf-8"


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
    notes += notes_on_encoding(encoding, found)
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
