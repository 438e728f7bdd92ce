"""Text that is written in several ways and means the same: accents, an empty cell, the label of a row of totals."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

TOTAL = re.compile(r"(grand )?totals?:?|sum(me|a)?:?|gesamt:?|somme:?", re.IGNORECASE)

# What pandas, databases and GIS programs write into an empty cell. "none" is a value of some OpenStreetMap tags.
_NULLS = frozenset({"nan", "NaN", "NAN", "None", "null", "Null", "NULL", "<Null>", "<null>", "<NA>", "#N/A", "\\N"})


def is_null(text: str) -> bool:
    return text in _NULLS


def composed(text: str) -> str:
    """The text with each accent joined to its letter. macOS and some databases keep the two apart."""
    return unicodedata.normalize("NFC", text)


def spelt_alike(ids: Sequence[Any]) -> list[Any]:
    """The ids, with one spelling for those that differ only in how an accent is stored. Others stay as they are."""
    spellings: dict[str, set[str]] = {}
    for node in ids:
        if isinstance(node, str) and not node.isascii():
            spellings.setdefault(composed(node), set()).add(node)
    usual = {spelling: text for text, found in spellings.items() if len(found) > 1 for spelling in found}
    return [usual.get(node, node) for node in ids]
