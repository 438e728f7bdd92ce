"""Which student of a roster has which sheet of a set, though lines were added, sorted or given new grades."""

import hashlib
from collections import defaultdict

from kspwlo_notebooks.homework.key import Key, Sheet, without_number
from kspwlo_notebooks.homework.roster import Student


def digests_of(student: Student) -> list[str]:
    """What the key keeps of a line's other cells: enough to tell namesakes apart the next time."""
    return [_digest(part) for part in _details(student)]


def match_sheets(students: list[Student], key: Key) -> dict[int, Sheet]:
    """The sheets of those students who have one, by their place in the list."""
    sheets_with: dict[str, set[int]] = defaultdict(set)
    for number, sheet in enumerate(key.sheets):
        for part in (sheet.name, without_number(sheet.name), *_parts(sheet)):
            sheets_with[part].add(number)

    pairs = []
    for place, student in enumerate(students):
        with_every_part = set.intersection(*(sheets_with[part] for part in _split(student.name_cells)))
        for number in sheets_with[student.name] | with_every_part:
            sheet = key.sheets[number]
            known = {*key.digests.get(sheet.code, []), *map(_digest, _parts(sheet))}
            # By length, so that the same id counts for more than the same grade.
            shared = sum(len(part) for part in _details(student) if _digest(part) in known)
            pairs.append((-shared, not is_named_for(sheet, student), place, number))

    matches: dict[int, Sheet] = {}
    taken = set()
    for _, _, place, number in sorted(pairs):
        if place not in matches and number not in taken:
            matches[place] = key.sheets[number]
            taken.add(number)
    return matches


def is_named_for(sheet: Sheet, student: Student) -> bool:
    """Whether the sheet bears the student's name and nothing else."""
    if student.name in (sheet.name, without_number(sheet.name)):
        return True
    return set(_parts(sheet)) == set(_split(student.name_cells))


def _details(student: Student) -> list[str]:
    name_parts = _split(student.name_cells)
    return [part for part in _split(student.cells) if part not in name_parts]


def _parts(sheet: Sheet) -> list[str]:
    """Version 0.1 named a sheet after all the cells of its line, joined by commas."""
    return without_number(sheet.name).split(", ")


def _split(cells: list[str]) -> list[str]:
    return ", ".join(cells).split(", ")


def _digest(cell: str) -> str:
    return hashlib.sha256(cell.encode()).hexdigest()[:8]
