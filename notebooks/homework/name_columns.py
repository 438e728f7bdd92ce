"""Which columns of a roster hold the name. The others may be private, so where there is doubt, none is chosen."""

import re
from collections.abc import Callable

Column = list[str]  # its cells that are not empty

_GIVEN_NAME = re.compile(r"(student'?s? )?(first|given|fore) ?names?|vorname|prénom", re.IGNORECASE)
_FAMILY_NAME = re.compile(r"(student'?s? )?(last|family|sur) ?names?|nachname|familienname", re.IGNORECASE)
_WHOLE_NAME = re.compile(r"(student'?s? ?)?(full ?)?names?|students?|nom", re.IGNORECASE)
_OTHER_HEADING = re.compile(r"(student ?)?(id|number)|user ?names?|e-?mail( address)?", re.IGNORECASE)

_GRADE = re.compile(r"[A-F][+−-]?|pass(ed)?|fail(ed)?|merit|distinction|absent|yes|no", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d]+) \d+")  # such as "Student 12"


def is_heading(cells: list[str]) -> bool:
    patterns = (_GIVEN_NAME, _FAMILY_NAME, _WHOLE_NAME)
    if any(_places(pattern, cells) for pattern in patterns):
        return True
    return len(_places(_OTHER_HEADING, cells)) == len(cells)


def by_heading(heading: list[str], columns: list[Column]) -> list[int]:
    """The places of the columns that make up the name, or none."""
    given = _places(_GIVEN_NAME, heading)
    family = _places(_FAMILY_NAME, heading)
    # A column "Student" may as well hold numbers.
    whole = [place for place in _places(_WHOLE_NAME, heading) if _are_only_names(columns[place])]
    if given and family:
        whole = []
    if len(given) > 1 or len(family) > 1 or len(whole) > 1:
        return []
    places = sorted(given + family + whole)
    if not all(_are_only_names(columns[place]) for place in places if columns[place]):
        return []
    return places


def is_given_name_first(heading: list[str]) -> bool:
    """Of the headings of a name's two columns."""
    return len(heading) == 2 and bool(_places(_GIVEN_NAME, heading[:1]) or _places(_FAMILY_NAME, heading[1:]))


def by_content(columns: list[Column]) -> list[int]:
    """The places of the name's columns in a roster without a heading, or none."""
    filled = [place for place, column in enumerate(columns) if column]
    if len(filled) == 1:
        column = columns[filled[0]]
        # A list of nothing but aliases, such as s1234, has no other name to go by.
        are_aliases = all(cell.isalnum() for cell in column)
        return filled if are_aliases or _are_only_names(column) else []

    wordy = [place for place in filled if _could_be_names(columns[place])]
    if not all(_are_only_names(columns[place]) for place in wordy):
        return []
    if len(wordy) == 1:
        # Beside ids and grades, single words may be logins or remarks.
        return wordy if _mostly(columns[wordy[0]], lambda cell: " " in cell) else []
    if len(filled) == 2 and wordy == filled:
        family, given = (columns[place] for place in filled)
        has_whole_names = _mostly(family, lambda cell: " " in cell)
        is_category = len(set(given)) <= len(given) / 2 and len(set(family)) > len(set(given))
        is_login = _mostly(given, str.islower) and not _mostly(family, str.islower)
        has_marks = any(map(_is_number_or_grade, given))
        if not (has_whole_names or is_category or is_login or has_marks):
            return filled
    return []


def has_number_or_address(cell: str) -> bool:
    return bool(re.search(r"[\d@]", cell))


def _places(pattern: re.Pattern[str], heading: list[str]) -> list[int]:
    return [place for place, cell in enumerate(heading) if pattern.fullmatch(cell.replace("_", " ").strip(" :*"))]


def _could_be_names(column: Column) -> bool:
    return not _mostly(column, _is_number_or_grade)


def _is_number_or_grade(cell: str) -> bool:
    return has_number_or_address(cell) or bool(_GRADE.fullmatch(cell))


def _are_only_names(column: Column) -> bool:
    """Not so with an address, an id or a mark in the same cell, as in "Ann Lee <ann@example.org>"."""
    numbered = [_NUMBERED.fullmatch(cell) for cell in column]
    if all(numbered) and len({match[1] for match in numbered if match}) == 1:
        return True
    if any(re.search(r"@|\d{3}|[;|]", cell) for cell in column):
        return False
    return bool(column) and not _mostly(column, lambda cell: any(map(_is_number_or_grade, cell.split())))


def _mostly(column: Column, test: Callable[[str], bool]) -> bool:
    return sum(map(test, column)) > len(column) / 2
