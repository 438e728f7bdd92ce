"""The lecturer's key: whose sheet is which, and its solutions. It lies beside the folder that is handed out."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from kspwlo import KspwloError
from kspwlo.files.writing import replacing
from kspwlo.homework import answers
from kspwlo.homework.questions import FORMS, Problem

FORMAT = "kspwlo-homework-key"
VERSION = 1  # of the key and of the notebooks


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
            sheets = [Sheet(**sheet | {"problem": Problem(**sheet["problem"])}) for sheet in stored["sheets"]]
            for sheet in sheets:
                for question, form in FORMS.items():
                    answers.read(form, sheet.problem.solutions[question])
            digests = {code: list(map(str, found)) for code, found in dict(stored.get("digests", {})).items()}
            return Key(stored["seed"], sheets, digests)
    except (ValueError, LookupError, TypeError, RecursionError):
        raise KspwloError(
            f"{path} is damaged, or is no homework key.",
            kind="bad-key",
            remedy="Move it away. Making the homework again, with the same roster and seed, then restores the key.",
        ) from None
    raise KspwloError(f"{path} was made by a newer kspwlo.", kind="newer-key", remedy="Upgrade kspwlo.")
