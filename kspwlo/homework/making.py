"""Writing a set of homework. Nothing is replaced, except that a key gains the students who are new."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from tqdm import tqdm

from kspwlo.errors import KspwloError, show, warn
from kspwlo.files.writing import replacing
from kspwlo.homework.key import Key, Sheet, digest, known_details, parts_of, read_key, without_number, write_key
from kspwlo.homework.questions import draw_problem
from kspwlo.homework.roster import Student
from kspwlo.homework.sheets import notebook_bytes, read_notebook
from kspwlo.search.stopping import is_watched

LONGEST_FILE_NAME = 100  # bytes, which leaves room for what a learning platform adds
SECONDS_BEFORE_BAR = 1


def make(students: list[Student], folder: Path, key_path: Path, seed: str) -> int:
    """Write the key, and the notebooks that `folder` lacks. Returns the number of those."""
    if key_path.resolve().is_relative_to(folder.resolve()):
        raise KspwloError(f"The key {key_path} would be handed out with {folder}. Give a --key outside that folder.")
    earlier = read_key(key_path) if key_path.exists() else _key_of_whole_lines(students, folder, seed)
    if earlier.seed != seed:
        raise KspwloError(
            f"{key_path} is the key of a set with the seed {show(earlier.seed)}. "
            "Give that --seed to add students, or another --folder for a new set."
        )
    own_sheets = _sheet_for_each(students, earlier, folder)
    _warn_of_names(students, own_sheets, folder)
    codes = {sheet.code for sheet in own_sheets}
    gone = [sheet.name for sheet in earlier.sheets if sheet.code not in codes]
    if gone:
        warn(f"The key keeps {len(gone)} who are not on this roster, such as {show(gone[0])}.")

    sheets = {sheet.code: sheet for sheet in [*earlier.sheets, *own_sheets]}
    digests = dict(earlier.digests)
    for student, sheet in zip(students, own_sheets, strict=True):
        if student.cells != student.name_cells:
            digests[sheet.code] = digests_of(student)
    folder.mkdir(parents=True, exist_ok=True)
    write_key(Key(seed, list(sheets.values()), digests), key_path)  # first, so that no sheet is ever without its key
    lacking = [sheet for sheet in own_sheets if not (folder / sheet.file).exists()]
    for sheet in lacking:
        with replacing(folder / sheet.file) as draft:
            draft.write_bytes(notebook_bytes(sheet))
    return len(lacking)


def _with_bar(students: list[Student], doing: str) -> Iterable[Student]:
    """Most graphs that are drawn are unfit, so a large class takes a while."""
    bar: Iterable[Student] = tqdm(
        students, desc=doing, unit=" sheets", delay=SECONDS_BEFORE_BAR, leave=False, disable=not is_watched()
    )
    return bar


def _sheet_for_each(students: list[Student], earlier: Key, folder: Path) -> list[Sheet]:
    matches = match_sheets(students, earlier)
    names = {sheet.name for sheet in earlier.sheets}
    files = {sheet.file.casefold() for sheet in earlier.sheets}
    sheets = []
    for place, student in enumerate(_with_bar(students, "Making sheets")):
        old = matches.get(place)
        if old and (is_named_for(old, student) or (folder / old.file).exists()):
            sheets.append(old)
            continue
        name = _free_name(student.name, names)
        if old:  # It bore more than the name. It is written again without that, and keeps its questions.
            sheet = old._replace(name=name, file=_file_name(name, old.code, files))
        else:
            sheet = _new_sheet(name, earlier.seed, files)
        _refuse_a_stranger(folder / sheet.file, sheet)
        names.add(name)
        files.add(sheet.file.casefold())
        sheets.append(sheet)
    return sheets


def _warn_of_names(students: list[Student], sheets: list[Sheet], folder: Path) -> None:
    revealing = []
    for student, sheet in zip(students, sheets, strict=True):
        if not is_named_for(sheet, student):
            revealing.append(sheet.file)
        elif sheet.name != student.name and without_number(sheet.name) == student.name:
            warn(f"{student.place}: {show(student.name)} is there already, so this line's sheet is {show(sheet.file)}.")
    if revealing:
        warn(
            f"{len(revealing)} of the sheets already in {folder} show more than a name, such as {show(revealing[0])}.",
            kind="revealing-sheets",
            remedy="Move them away and repeat this command, to get the same questions under the name alone.",
        )


def _key_of_whole_lines(students: list[Student], folder: Path, seed: str) -> Key:
    """What can be restored of a lost key of version 0.1, which took a whole line for the name."""
    sheets = []
    for student in _with_bar(students, "Restoring the key"):
        line = ", ".join(student.cells)
        if line != student.name and (folder / _file_name(line, "", set())).exists():
            sheet = _new_sheet(line, seed, set())
            _refuse_a_stranger(folder / sheet.file, sheet)
            sheets.append(sheet)
    return Key(seed, sheets, {})


def _free_name(name: str, taken: set[str]) -> str:
    """Two students may have one name."""
    free = name
    number = 1
    while free in taken:
        number += 1
        free = f"{name} ({number})"
    return free


def _new_sheet(name: str, seed: str, taken: set[str]) -> Sheet:
    """Its content rests on the name and the seed alone, so the rest of the roster may change."""
    own_seed = f"{seed}\n{name}"
    code = hashlib.sha256(own_seed.encode()).hexdigest()[:12]
    return Sheet(name, _file_name(name, code, taken), code, draw_problem(own_seed))


def _file_name(name: str, code: str, taken: set[str]) -> str:
    stem = re.sub(r'[<>:"/\\|?*]', "-", name).encode()[:LONGEST_FILE_NAME].decode(errors="ignore").strip(". ")
    if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|\Z)", stem, re.IGNORECASE):  # Windows keeps these for devices.
        stem = f"_{stem}"
    if not stem or f"{stem}.ipynb".casefold() in taken:  # Most computers do not tell case apart in file names.
        stem = f"{stem} {code}".strip()
    return f"{stem}.ipynb"


def _refuse_a_stranger(path: Path, sheet: Sheet) -> None:
    """The student's own sheet may be there, if the key was lost."""
    try:
        if path.exists() and sheet.code not in read_notebook(path).codes:
            raise KspwloError("It is not this student's sheet for this seed.")
    except KspwloError as error:
        raise KspwloError(f"{path} is in the way. {error} Move it, or give another --folder.") from None


# Which student of a roster has which sheet of a set, though lines were added, sorted or given new grades.


def digests_of(student: Student) -> list[str]:
    """What the key keeps of a line's other cells: enough to tell namesakes apart the next time."""
    return [digest(part) for part in _details(student)]


def match_sheets(students: list[Student], key: Key) -> dict[int, Sheet]:
    """The sheets of those students who have one, by their place in the list."""
    sheets_with: dict[str, set[int]] = defaultdict(set)
    for number, sheet in enumerate(key.sheets):
        for part in (sheet.name, without_number(sheet.name), *parts_of(sheet)):
            sheets_with[part].add(number)

    pairs = []
    for place, student in enumerate(students):
        with_every_part = set.intersection(*(sheets_with[part] for part in _split(student.name_cells)))
        for number in sheets_with[student.name] | with_every_part:
            sheet = key.sheets[number]
            known = known_details(key, sheet)
            # By length, so that the same id counts for more than the same grade.
            shared = sum(len(part) for part in _details(student) if digest(part) in known)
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
    return set(parts_of(sheet)) == set(_split(student.name_cells))


def _details(student: Student) -> list[str]:
    name_parts = _split(student.name_cells)
    return [part for part in _split(student.cells) if part not in name_parts]


def _split(cells: list[str]) -> list[str]:
    return ", ".join(cells).split(", ")
