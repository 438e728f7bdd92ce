"""Writing a set of homework. Nothing is replaced, except that a key gains the students who are new."""

import hashlib
import re
from pathlib import Path

from kspwlo._files.atomic import replacing
from kspwlo.errors import KspwloError, show, warn
from kspwlo_notebooks.homework.key import Key, Sheet, read_key, write_key
from kspwlo_notebooks.homework.questions import draw_problem
from kspwlo_notebooks.homework.sheets import notebook_bytes, read_notebook

LONGEST_FILE_NAME = 100  # bytes, which leaves room for what a learning platform adds


def make(names: list[str], folder: Path, key_path: Path, seed: str) -> int:
    """Write the key, and the notebooks that `folder` lacks. Returns the number of those."""
    if key_path.resolve().is_relative_to(folder.resolve()):
        raise KspwloError(f"The key {key_path} would be handed out with {folder}. Give a --key outside that folder.")
    earlier = read_key(key_path) if key_path.exists() else Key(seed, [])
    if earlier.seed != seed:
        raise KspwloError(
            f"{key_path} is the key of a set with the seed {show(earlier.seed)}. "
            "Give that --seed to add students, or another --folder for a new set."
        )
    sheets = {sheet.name: sheet for sheet in earlier.sheets}
    if gone := [name for name in sheets if name not in names]:
        warn(f"The key keeps {len(gone)} who are not on this roster, such as {show(gone[0])}.")
    files = {sheet.file.casefold() for sheet in earlier.sheets}
    for name in names:
        if name not in sheets:
            sheets[name] = sheet = _new_sheet(name, seed, files)
            files.add(sheet.file.casefold())
            _refuse_a_stranger(folder / sheet.file, sheet)

    folder.mkdir(parents=True, exist_ok=True)
    write_key(Key(seed, list(sheets.values())), key_path)  # first, so that no sheet is ever without its key
    lacking = [sheets[name] for name in names if not (folder / sheets[name].file).exists()]
    for sheet in lacking:
        with replacing(folder / sheet.file) as draft:
            draft.write_bytes(notebook_bytes(sheet))
    return len(lacking)


def _new_sheet(name: str, seed: str, taken: set[str]) -> Sheet:
    """Its content rests on the name and the seed alone, so the rest of the roster may change."""
    own_seed = f"{seed}\n{name}"
    code = hashlib.sha256(own_seed.encode()).hexdigest()[:12]
    stem = re.sub(r'[<>:"/\\|?*]', "-", name).encode()[:LONGEST_FILE_NAME].decode(errors="ignore").strip(". ")
    if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|\Z)", stem, re.IGNORECASE):  # Windows keeps these for devices.
        stem = f"_{stem}"
    if not stem or f"{stem}.ipynb".casefold() in taken:  # Most computers do not tell case apart in file names.
        stem = f"{stem} {code}".strip()
    return Sheet(name, f"{stem}.ipynb", code, draw_problem(own_seed))


def _refuse_a_stranger(path: Path, sheet: Sheet) -> None:
    """The student's own sheet may be there, if the key was lost."""
    try:
        if path.exists() and sheet.code not in read_notebook(path).codes:
            raise KspwloError("It is not this student's sheet for this seed.")
    except KspwloError as error:
        raise KspwloError(f"{path} is in the way. {error} Move it, or give another --folder.") from None
