"""The students, from a text file or a spreadsheet's export with a line for each."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from kspwlo.errors import KspwloError, counted, show, warn
from kspwlo.files.decoding import notes_on_encoding
from kspwlo.files.delimited import COMMENT_MARKS, Rows, read_rows
from kspwlo.files.numerals import TOTAL, composed

MOST_STUDENTS = 2000
LONGEST_NAME = 200
LONGEST_LINE = 100_000
LAST_LINE_OF_HEADING = 5  # A title may stand above it.
MOST_COLUMNS_LISTED = 8
MOST_LINES_LISTED = 8

Column = list[str]  # its cells that are not empty

_GIVEN_NAME = re.compile(r"(student'?s? )?(first|given|fore) ?names?|vorname|prénom", re.IGNORECASE)
_FAMILY_NAME = re.compile(r"(student'?s? )?(last|family|sur) ?names?|nachname|familienname", re.IGNORECASE)
_WHOLE_NAME = re.compile(r"(student'?s? ?)?(full ?)?names?|students?|nom", re.IGNORECASE)
_OTHER_HEADING = re.compile(r"(student ?)?(id|number)|user ?names?|e-?mail( address)?", re.IGNORECASE)

_SUMMARY = re.compile(
    r"points possible|possible points|max(imum|\.)? (points|score|grade|marks?)|maximum|minimum|out of|count"
    r"|((class|course|group|overall) )?(average|mean|median)|(sub ?)?totals?( (number of )?students)?"
    r"|(number of )?students",
    re.IGNORECASE,
)
_TRIAL_ACCOUNTS = ("student, test", "test student")  # A course system lists one, for the lecturer's own use.

_GRADE = re.compile(r"[A-F][+−-]?|pass(ed)?|fail(ed)?|merit|distinction|absent|yes|no", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d]+) \d+")  # such as "Student 12"


class Student(NamedTuple):
    name: str  # the only part that may be handed out
    name_cells: list[str]
    cells: list[str]  # all that the line holds
    place: str  # the file and the line, for messages


class _Line(NamedTuple):
    number: int
    cells: list[str]
    has_comma_and_space: bool  # as a typed "Lee, Ann" has, and two cells of a spreadsheet have not


def read_roster(path: Path, encoding: str | None = None, name_column: Sequence[str] = ()) -> list[Student]:
    """`name_column` has the headings or the numbers of the columns that make up the name, if the user gave them."""
    if not path.is_file():
        raise KspwloError(f"No roster {path}. Give a text file with a student's name on each line.")
    table = read_rows(path, encoding=encoding, label=str(path), is_list=True)
    lines = _lines_of(table)
    skipped = _comments_among(lines)
    lines = [line for line in lines if line.number not in skipped]
    heading: list[str] = []
    heading_line = _find_heading(lines, name_column)
    if heading_line:
        heading = heading_line.cells
        lines = lines[lines.index(heading_line) + 1 :]
    skipped |= {line.number: line for line in lines if line.cells == heading or _is_no_student(line.cells)}
    lines = [line for line in lines if line.number not in skipped]
    if not lines:
        raise KspwloError(f"{path} has no names. Put a student's name on each line.")
    if len(lines) > MOST_STUDENTS:
        raise KspwloError(f"{path} has more than {MOST_STUDENTS:,} names. Split it into several sets.")

    rows = [line.cells for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if 1 < len(heading) < len(row):  # Its cells may have slipped into the wrong columns.
            raise KspwloError(
                f"{path}, line {line.number}: {len(row)} cells, but the heading has {len(heading)}. "
                f"Give every column a heading, and put a cell that holds {show(table.separator)} in quotation marks."
            )
    if name_column:
        places = [_place_of(column, heading, rows, path) for column in name_column]
    else:
        places = _find_name(heading, lines, path)
    headings = [heading[place] for place in places if place < len(heading)]
    joint = " " if is_given_name_first(headings) else ", "
    skipped |= {line.number: line for line in lines if _has_label_for_name(line.cells, places)}
    students = _students(path, [line for line in lines if line.number not in skipped], places, joint)

    if heading_line:
        warn(f"{path}, line {heading_line.number} was taken for a heading. Only the lines below it get a sheet.")
    if skipped:
        _warn_of_skipped(path, sorted(skipped.values()))
    if notes_on_encoding(encoding, table.encoding):
        warn(
            f"{path} is not UTF-8, and was read as {table.encoding.capitalize()}. If names look wrong, give --encoding."
        )
    return students


def _lines_of(table: Rows) -> list[_Line]:
    """With each name spelt in one way."""
    lines = []
    for row in table:
        place = f"{table.label}, line {row.line}"
        text = "".join(row.text)
        if re.search(r"[\x00-\x08\x0e-\x1f\ufffd]", text):
            raise KspwloError(f"{place}: this cannot be read as text. Save the roster as text or CSV, in UTF-8.")
        if len(text) > LONGEST_LINE:
            raise KspwloError(f"{place}: longer than {LONGEST_LINE:,} characters. Put just one student on a line.")
        if len(row.text) > 1 or text.count('"') % 2:
            raise KspwloError(f"{place}: a quotation mark is not closed. Keep each student on one line.")
        cells = [composed(" ".join(re.sub("[\u200b\ufeff]", "", cell).split())) for cell in row.cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            lines.append(_Line(row.line, cells, table.separator == "," and ", " in text))
    return lines


def _comments_among(lines: list[_Line]) -> dict[int, _Line]:
    """By their numbers. A line that begins with # is one, unless that is part of an id, as in "#1001,Ann Lee"."""

    def may_begin_with_id(line: _Line) -> bool:
        return len(line.cells) > 1 and line.cells[0].startswith("#") and " " not in line.cells[0]

    # Logins, such as #alee, differ from a student who was struck out only in that the whole table has them.
    top = next((place for place, line in enumerate(lines[:LAST_LINE_OF_HEADING]) if is_heading(line.cells)), -1)
    all_have_ids = all(line.cells[0].startswith("#") or _is_no_student(line.cells) for line in lines[top + 1 :])
    comments = {}
    for line in lines:
        first = line.cells[0]
        has_id = all_have_ids or first == "#" or has_number_or_address(first)
        if first.startswith(COMMENT_MARKS) and not (may_begin_with_id(line) and has_id):
            comments[line.number] = line
    return comments


def _is_no_student(cells: list[str]) -> bool:
    """Whether a spreadsheet or a course system added this line, such as "Total" or "Points Possible"."""
    first, *others = filter(None, cells)
    if others and any(_folded(cell) in _TRIAL_ACCOUNTS for cell in cells):
        return True
    label = first.strip(" :()0123456789")  # It may hold the count, as in "Total: 25".
    if not (TOTAL.fullmatch(label) or _SUMMARY.fullmatch(label)):
        return False
    # Sum and Mean are family names too, but then a given name or an address follows.
    return all(_is_figure(cell) for cell in others)


def _has_label_for_name(cells: list[str], places: list[int]) -> bool:
    """Once the name's columns are known, it does not matter what words the other cells hold."""
    name_cells = _cells_at(places, cells)
    return len(name_cells) == 1 and _is_no_student(name_cells) and not any("@" in cell for cell in cells)


def _cells_at(places: list[int], cells: list[str]) -> list[str]:
    return [cells[place] for place in places if place < len(cells) and cells[place]]


def _is_figure(cell: str) -> bool:
    """Or what stands in place of one, such as "-" or "(read only)"."""
    if "@" in cell:
        return False
    return is_number_or_grade(cell) or cell.startswith("(") or not any(map(str.isalpha, cell))


def _warn_of_skipped(path: Path, lines: list[_Line]) -> None:
    listed = [f"line {line.number}, {show(next(filter(None, line.cells)))}" for line in lines[:MOST_LINES_LISTED]]
    if len(lines) > MOST_LINES_LISTED:
        listed.append("and so on")
    warn(f"{path}: no student was seen on {counted(len(lines), 'line')}: {'; '.join(listed)}.", kind="no-student")


def _find_heading(lines: list[_Line], name_column: Sequence[str]) -> _Line | None:
    top = lines[:LAST_LINE_OF_HEADING]
    asked = {_folded(column) for column in name_column}
    for line in top:
        if any(_folded(cell) in asked and not cell.isdecimal() for cell in line.cells):
            return line
    heading: _Line | None = None
    for line in top:
        cells = line.cells
        # "Student" may also be a student's role, in a line with an id or an address.
        is_student = any(cell.isdecimal() or "@" in cell for cell in cells) and "student" in map(_folded, cells[1:])
        # A title, such as "Students", has fewer cells than the heading below it.
        is_wider = heading is None or len(cells) > len(heading.cells) or len(cells) == len(heading.cells) == 1
        if is_heading(cells) and is_wider and not is_student:
            heading = line
    return heading


def _folded(heading: str) -> str:
    return unicodedata.normalize("NFC", heading).strip().casefold()


def _place_of(column: str, heading: list[str], rows: list[list[str]], path: Path) -> int:
    """Of a column that the user named."""
    places = [place for place, cell in enumerate(heading) if _folded(cell) == _folded(column)]
    if len(places) == 1:
        return places[0]
    if column.isdecimal() and 1 <= int(column) <= max(map(len, rows)):
        return int(column) - 1
    fault = "several columns" if places else "no column"
    raise KspwloError(
        f"{path} has {fault} {show(column)}. Give --name-column a heading or a number: {_listed(heading or rows[0])}."
    )


def _find_name(heading: list[str], lines: list[_Line], path: Path) -> list[int]:
    """The places of the name's columns."""
    rows = [line.cells for line in lines]
    width = max(map(len, [heading, *rows]))
    columns = [[row[place] for row in rows if place < len(row) and row[place]] for place in range(width)]
    if len(heading) == width:
        places = by_heading(heading, columns)
    elif _begins_with_unknown_heading(rows):
        places = []
    else:
        is_typed = all(line.has_comma_and_space for line in lines if len(line.cells) > 1)
        places = by_content(columns, is_typed)
    if not places:
        raise KspwloError(
            f"{path}: it is not clear which column holds the students' names and nothing else, and the names are "
            f"handed out. Give --name-column a heading or a number: {_listed(heading or rows[0])}. "
            "Repeat it for a name in several columns.",
            kind="unclear-name-column",
        )
    return places


def _begins_with_unknown_heading(rows: list[list[str]]) -> bool:
    """Every line but the first has numbers or addresses."""
    has_data = [any(map(has_number_or_address, row)) for row in rows]
    return len(rows) > 1 and not has_data[0] and all(has_data[1:])


def _listed(cells: list[str]) -> str:
    listed = [f"{number} is {show(cell)}" for number, cell in enumerate(cells[:MOST_COLUMNS_LISTED], 1)]
    if len(cells) > MOST_COLUMNS_LISTED:
        listed.append("and so on")
    return ", ".join(listed)


def _students(path: Path, lines: list[_Line], places: list[int], joint: str) -> list[Student]:
    students = []
    for line in lines:
        where = f"{path}, line {line.number}"
        name_cells = _cells_at(places, line.cells)
        name = joint.join(name_cells)
        if len(name) > LONGEST_NAME:
            raise KspwloError(f"{where}: longer than {LONGEST_NAME} characters. Put just one student's name on a line.")
        if name:
            students.append(Student(name, name_cells, list(filter(None, line.cells)), where))
        else:
            warn(f"{where} has no name, so it gets no sheet.")
    if not students:
        raise KspwloError(f"{path} has no names in that column. Give another --name-column.")
    return students


# Which columns of a roster hold the name. The others may be private, so where there is doubt, none is chosen.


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


def by_content(columns: list[Column], is_typed: bool) -> list[int]:
    """The places of the name's columns in a roster without a heading, or none.

    Two columns make a name only if it `is_typed` as "Lee, Ann". In a table, Lee may as well stand beside Physics.
    """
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
    if is_typed and len(filled) == 2 and wordy == filled:
        family, given = (columns[place] for place in filled)
        has_whole_names = _mostly(family, lambda cell: " " in cell)
        is_category = len(set(given)) <= len(given) / 2 and len(set(family)) > len(set(given))
        is_login = _mostly(given, str.islower) and not _mostly(family, str.islower)
        has_marks = any(map(is_number_or_grade, given))
        if not (has_whole_names or is_category or is_login or has_marks):
            return filled
    return []


def has_number_or_address(cell: str) -> bool:
    return bool(re.search(r"[\d@]", cell))


def _places(pattern: re.Pattern[str], heading: list[str]) -> list[int]:
    return [place for place, cell in enumerate(heading) if pattern.fullmatch(cell.replace("_", " ").strip(" :*"))]


def _could_be_names(column: Column) -> bool:
    return not _mostly(column, is_number_or_grade)


def is_number_or_grade(cell: str) -> bool:
    return has_number_or_address(cell) or bool(_GRADE.fullmatch(cell))


def _are_only_names(column: Column) -> bool:
    """Not so with an address, an id or a mark in the same cell, as in "Ann Lee <ann@example.org>"."""
    numbered = [_NUMBERED.fullmatch(cell) for cell in column]
    if all(numbered) and len({match[1] for match in numbered if match}) == 1:
        return True
    if any(re.search(r"@|\d{3}|[;|]", cell) for cell in column):
        return False
    return bool(column) and not _mostly(column, lambda cell: any(map(is_number_or_grade, cell.split())))


def _mostly(column: Column, test: Callable[[str], bool]) -> bool:
    return sum(map(test, column)) > len(column) / 2
