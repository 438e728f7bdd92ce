"""Writing files safely: no reader sees half of one, and no spreadsheet takes a cell for a formula."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kspwlo.errors import KspwloError

# A negative number is left alone. An apostrophe before a sign gets another, so that this can be undone.
_LIKE_A_FORMULA = re.compile(r"(?!-\d+(?:[.,]\d+)?\Z)'*(?:\s*[=+\-@]|[\t\r])")


# Writing a file so that no reader ever sees half of it.


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A private path to write to, which takes the place of `path` in one step if all goes well."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise KspwloError(f"Cannot write {path}: {error.strerror}. Check the folder and the free space.") from None
    finally:
        if draft.exists():
            draft.unlink()


# CSV cells that a spreadsheet will not take for formulas.


def as_text(cell: Any) -> Any:
    """Text that begins with `=`, `+`, `-` or `@`, behind an apostrophe. Anything else as it is."""
    return f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell


def as_written(cell: Any) -> Any:
    """The inverse of `as_text`."""
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _LIKE_A_FORMULA.match(cell[1:]) else cell
