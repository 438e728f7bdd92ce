"""The lecturer's key: whose sheet is which, and its solutions. It lies beside the folder that is handed out."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from kspwlo import KspwloError
from kspwlo.files.writing import replacing
from kspwlo.homework import answers
from kspwlo.homework.questions import FORMS, PLACES, Problem

FORMAT = "kspwlo-homework-key"
VERSION = 1  # of the key and of the notebooks

_NODE = f"[{''.join(PLACES)}]"


class Sheet(NamedTuple):
    name: str
    file: str
    code: str  # It stands in the notebook, which is thus known under any file name.
    problem: Problem


class Key(NamedTuple):
    seed: str
    sheets: list[Sheet]
    digests: dict[str, list[str]]  # by a sheet's code: of the other cells of its line in the roster


def without_number(name: str) -> str:
    """The second student of one name is "Wei Wang (2)"."""
    return re.sub(r" \(\d{1,4}\)$", "", name)


def parts_of(sheet: Sheet) -> list[str]:
    """Version 0.1 named a sheet after all the cells of its line, joined by commas."""
    return without_number(sheet.name).split(", ")


def digest(cell: str) -> str:
    return hashlib.sha256(cell.encode()).hexdigest()[:8]


def known_details(key: Key, sheet: Sheet) -> set[str]:
    """The digests of what is known of the student's line in the roster."""
    return {*key.digests.get(sheet.code, []), *map(digest, parts_of(sheet))}


def key_beside(folder: Path) -> Path:
    whole = folder.resolve()
    return whole.parent / f"{whole.name}-key.json"


def write_key(key: Key, path: Path) -> None:
    sheets = [sheet._asdict() | {"problem": sheet.problem._asdict()} for sheet in key.sheets]
    stored = {"format": FORMAT, "version": VERSION, "seed": key.seed, "sheets": sheets, "digests": key.digests}
    with replacing(path) as draft:
        draft.write_bytes(f"{json.dumps(stored, ensure_ascii=False, indent=1)}\n".encode())


def read_key(path: Path) -> Key:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(stored["format"])
        if stored["version"] <= VERSION:
            if not isinstance(stored["seed"], str):
                raise KspwloError('its "seed" is not text')
            sheets = [_sheet_from(sheet, number) for number, sheet in enumerate(stored["sheets"], 1)]
            digests = {code: list(map(str, found)) for code, found in dict(stored.get("digests", {})).items()}
            return Key(stored["seed"], sheets, digests)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        fault = f": {error}" if isinstance(error, KspwloError) else ", or is no homework key"
        raise KspwloError(
            f"{path} is damaged{fault}.",
            kind="bad-key",
            remedy="Move it away. Making the homework again, with the same roster and seed, then restores the key.",
        ) from None
    raise KspwloError(f"{path} was made by a newer kspwlo.", kind="newer-key", remedy="Upgrade kspwlo.")


def _sheet_from(stored: dict[str, Any], number: int) -> Sheet:
    problem = Problem(**stored["problem"])
    sheet = Sheet(**stored)._replace(problem=problem)
    is_sound = {
        "name": _matches(".+", sheet.name),
        "file": _matches(r"[^/\\\0]+\.ipynb", sheet.file),  # `make` writes it, so it must not lead out of the folder.
        "code": _matches("[0-9a-f]{12}", sheet.code),
        "roads": isinstance(problem.roads, dict) and all(_matches(f"{_NODE}{{2}}", road) for road in problem.roads),
        "theta": isinstance(problem.theta, float),
        "pair": _are_paths(problem.pair, 2),
        "lemma_2_labels": _are_paths(problem.lemma_2_labels, len(answers.LABELS)),
        "lemma_3_labels": _are_paths(problem.lemma_3_labels, len(answers.LABELS)),
        "via": _matches(_NODE, problem.via),
        "solutions": _are_solutions(problem.solutions),
    }
    for field in is_sound:
        if not is_sound[field]:
            raise KspwloError(f'sheet {number} has no valid "{field}"')
    return sheet


def _matches(pattern: str, value: object) -> bool:
    return isinstance(value, str) and re.fullmatch(pattern, value) is not None


def _are_paths(paths: object, count: int) -> bool:
    return isinstance(paths, list) and len(paths) == count and all(_matches(f"{_NODE}+", path) for path in paths)


def _are_solutions(solutions: Any) -> bool:
    try:
        for question, form in FORMS.items():
            answers.read(form, solutions[question].strip())
    except (KspwloError, LookupError, TypeError, AttributeError):
        return False
    return True
