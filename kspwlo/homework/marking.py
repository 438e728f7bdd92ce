"""A table of marks from a folder of notebooks, whatever has happened to them on their way back.

A notebook belongs to the student whose code stands in it. The file's name only tells whose a damaged file is, and
gives away a notebook that somebody else handed in.
"""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from kspwlo.errors import KspwloError
from kspwlo.files.writing import as_text, replacing
from kspwlo.homework import answers
from kspwlo.homework.key import Key, Sheet, digest, known_details, without_number
from kspwlo.homework.questions import FORMS
from kspwlo.homework.roster import is_number_or_grade
from kspwlo.homework.sheets import read_answer, read_notebook

COLUMNS = ["name", "status", "score", "out_of", "notes", "file"]
COLUMNS += [f"{part}_{question}" for part in ("mark", "answer") for question in FORMS]
LONGEST_CELL = 200
SHORTEST_ID = 4  # A folder with a shorter name may match somebody's grade by chance.

Row = dict[str, Any]


class _File(NamedTuple):
    path: str  # within the folder
    named: Sheet | None  # after whom the file, or its folder, is named
    owner: Sheet | None  # whose sheet it holds
    written: dict[str, list[str]]
    status: str = ""  # what is wrong with it, in a word
    note: str = ""  # and in a sentence

    @property
    def is_ipynb(self) -> bool:
        return ".ipynb" in self.path.lower()


def mark(folder: Path, key: Key) -> list[Row]:
    """A row for each student of the key, and then one for each notebook that is nobody's."""
    files = list(_files_in(folder, key))
    rows = [_row(sheet, [file for file in files if sheet in (file.named, file.owner)]) for sheet in key.sheets]
    strays = [file for file in files if file.named is None and file.owner is None and file.is_ipynb]
    return rows + [{"status": file.status, "notes": file.note, "file": file.path} for file in strays]


def write_marks(rows: list[Row], path: Path) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        writer.writerows({column: as_text(cell) for column, cell in row.items()} for row in rows)


def _files_in(folder: Path, key: Key) -> Iterator[_File]:
    by_code = {sheet.code: sheet for sheet in key.sheets}
    by_file = {sheet.file: sheet for sheet in key.sheets}
    by_detail = _by_own_detail(key)
    spellings = [(spelling, sheet) for sheet in key.sheets for spelling in _spellings(sheet)]

    def named_in(parts: tuple[str, ...], owner: Sheet | None) -> Sheet | None:
        """Platforms add to a file's name, or put it in a folder named after who sent it."""
        likeliest = owner or by_file.get(unicodedata.normalize("NFC", parts[-1]))  # among namesakes
        for part in parts:
            sheet = by_file.get(unicodedata.normalize("NFC", part))
            if sheet:
                return sheet
            # With a space at each end, only whole words match.
            words = f" {' '.join(_words(part))} "
            # The sender stands first, before the name that the file had.
            found = [
                (-words.index(spelling), len(spelling), sheet is likeliest, sheet)
                for spelling, sheet in spellings
                if spelling in words
            ]
            if found:
                return max(found, key=lambda match: match[:3])[3]
            for cell in (part, f"#{part}"):
                if len(part) >= SHORTEST_ID and digest(cell) in by_detail:
                    return by_detail[digest(cell)]
        return None

    for path in sorted(folder.rglob("*")):
        within = path.relative_to(folder)
        if not path.is_file() or any(part.startswith(".") for part in within.parts):  # as are Jupyter's checkpoints
            continue
        shown = within.as_posix()
        try:
            notebook = read_notebook(path)
            if len(notebook.codes) > 1:
                raise KspwloError("It has cells of several sheets.", kind="other sheet")
            if not notebook.codes & by_code.keys():
                raise KspwloError("It is no sheet of this set.", kind="other sheet")
        except KspwloError as error:
            yield _File(shown, named_in(within.parts, None), None, {}, error.kind, f"{shown}: {error}")
            continue
        owner = by_code[notebook.codes.pop()]
        named = named_in(within.parts, owner)
        if named is not None and named is not owner:
            note = f"{shown} is named after {named.name}, but holds the sheet of {owner.name}."
            yield _File(shown, named, owner, notebook.written, "swapped", note)
        else:
            yield _File(shown, named, owner, notebook.written)


def _by_own_detail(key: Key) -> dict[str, Sheet]:
    """By the digest of a cell that one student alone has in the roster, such as an id, a login or an address."""
    details = [(detail, sheet) for sheet in key.sheets for detail in known_details(key, sheet)]
    counts = Counter(detail for detail, _ in details)
    return {detail: sheet for detail, sheet in details if counts[detail] == 1}


def _spellings(sheet: Sheet) -> list[str]:
    """How a platform may write the student's name: "Lee, Ann" also as " ann lee " and " leeann "."""
    stem = sheet.file.removesuffix(".ipynb")
    name = without_number(stem)  # A platform names the folders of two namesakes alike.
    spellings = [" ".join(_words(stem)), " ".join(_words(name))]
    # Version 0.1 named a sheet after its whole line, with ids and grades round the name.
    cells = takewhile(lambda cell: not is_number_or_grade(cell), dropwhile(is_number_or_grade, name.split(", ")))
    words = _words(" ".join(cells))
    for start in range(len(words)):
        turned = words[start:] + words[:start]
        spellings += [" ".join(turned), "".join(turned)]
    return [f" {spelling} " for spelling in dict.fromkeys(spellings) if spelling]


def _words(name: str) -> list[str]:
    """Without case, accents and signs."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain.casefold())


def _row(sheet: Sheet, files: list[_File]) -> Row:
    row: Row = {"name": sheet.name, "out_of": len(FORMS)}
    # The blank sheet that was handed out may still lie beside the one that came back.
    answered = [file for file in files if file.owner is sheet and any(file.written.values())]
    answered = [file for file in answered if not file.status] or answered
    if answered:  # Other files, such as a scan of the working, may come with it.
        files = [file for file in files if file.owner or file.is_ipynb]
    troubled = [file for file in files if file.status]
    notes = [file.note for file in troubled]
    if not files:
        return row | {"status": "missing", "notes": f"Found neither {sheet.file} nor a renamed copy."}
    if not answered and troubled:
        return row | {"status": troubled[0].status, "notes": " ".join(notes), "file": troubled[0].path}
    if not answered:
        return row | {"status": "blank", "score": 0, "notes": "It holds no answer.", "file": files[0].path}
    file = answered[0]
    if any(other.written != file.written for other in answered):
        notes.append(f"These have different answers; keep one: {'; '.join(other.path for other in answered)}.")
        return row | {"status": "several", "notes": " ".join(notes)}

    for question in FORMS:
        texts = file.written.get(question)
        row[f"mark_{question}"], doubt = _marked(question, texts, sheet.problem.solutions[question])
        # The quotes keep a spreadsheet from taking 7/12 for a date.
        row[f"answer_{question}"] = " ".join(f"“{text}”" for text in texts or [])[:LONGEST_CELL]
        if doubt:
            notes.append(f"Question {question}: {doubt}")
    status = file.status or ("check" if notes else "marked")
    if unicodedata.normalize("NFC", file.path) != sheet.file:
        notes.append(f"It was renamed from {sheet.file}.")
    score = sum(row[f"mark_{question}"] for question in FORMS)
    return row | {"status": status, "score": score, "notes": " ".join(notes), "file": file.path}


def _marked(question: str, texts: list[str] | None, solution: str) -> tuple[int, str]:
    """The mark, and why the lecturer should look at it, if so."""
    if texts is None:
        return 0, "its cell was deleted, or no longer calls answer."
    if not texts:
        return 0, ""
    try:
        values = [read_answer(question, text) for text in texts]
    except KspwloError as error:
        return 0, "the answer is not in the form asked for." if error.kind == "answer-form" else str(error)
    if any(value != values[0] for value in values):
        return 0, "it has several different answers."
    right = read_answer(question, solution)
    is_right = answers.is_near(values[0], right) if isinstance(right, float) else values[0] == right
    return int(is_right), ""
