"""The students' names, from a text file or a spreadsheet's export with a line for each."""

import csv
import re
import unicodedata
from collections import Counter
from pathlib import Path

from kspwlo.errors import KspwloError, show, warn
from kspwlo.readers.text.decoding import WINDOWS_ENCODING, find_encoding, text_lines

MOST_STUDENTS = 2000
LONGEST_NAME = 200
LAST_LINE_OF_HEADING = 5  # A title may stand above it.

_NAME_COLUMN = re.compile(r"((first|last|full|given|family|sur|user|student)[ _]?)?names?", re.IGNORECASE)
_OTHER_COLUMN = re.compile(r"students?|(student[ _]?)?(id|number)|e-?mail( address)?", re.IGNORECASE)


def read_roster(path: Path, encoding: str | None = None) -> list[str]:
    """The names, all different. The cells of a line are joined by commas, as in "Last, First"."""
    if not path.is_file():
        raise KspwloError(f"No roster {path}. Give a text file with a student's name on each line.")
    found = find_encoding(path, encoding)
    names: list[str] = []
    taken: Counter[str] = Counter()
    for number, line in enumerate(text_lines(path, str(path), found, errors="replace"), 1):
        place = f"{path}, line {number}"
        cells = _cells(line, place)
        if not cells or line.lstrip().startswith(("#", "sep=")):
            continue
        name = ", ".join(cells)
        if number <= LAST_LINE_OF_HEADING and _is_heading(cells):
            warn(f"{place}: {show(name)} was taken for a heading. Only the lines below it get a sheet.")
            names.clear()
            taken.clear()
            continue
        if len(names) == MOST_STUDENTS:
            raise KspwloError(f"{path} has more than {MOST_STUDENTS:,} names. Split it into several sets.")
        names.append(_numbered(name, taken, place))
    if not names:
        raise KspwloError(f"{path} has no names. Put a student's name on each line.")
    if encoding is None and found == WINDOWS_ENCODING:
        warn(f"{path} is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding.")
    return names


def _is_heading(cells: list[str]) -> bool:
    return any(map(_NAME_COLUMN.fullmatch, cells)) or all(map(_OTHER_COLUMN.fullmatch, cells))


def _cells(line: str, place: str) -> list[str]:
    if re.search(r"[\x00-\x08\x0e-\x1f\ufffd]", line):
        raise KspwloError(f"{place}: this cannot be read as text. Save the roster as text or CSV, in UTF-8.")
    line = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", line)).strip()
    if len(line) > LONGEST_NAME:
        raise KspwloError(f"{place}: longer than {LONGEST_NAME} characters. Put just one student's name on a line.")
    if line.count('"') % 2:
        raise KspwloError(f"{place}: a quotation mark is not closed. Keep each name on one line.")
    separator = next((mark for mark in "\t;" if mark in line), ",")
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [" ".join(cell.split()) for cell in cells if cell.strip()]


def _numbered(name: str, taken: Counter[str], place: str) -> str:
    """Two students may have one name."""
    own = name
    while taken[own]:
        taken[name] += 1
        own = f"{name} ({taken[name]})"
    taken[own] += 1
    if own != name:
        warn(f"{place}: {show(name)} is there already, so this line's sheet is for {show(own)}.")
    return own
