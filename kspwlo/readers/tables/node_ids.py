"""The nodes that two columns of a table name."""

import re
from typing import Any

import numpy as np
import pandas as pd

from kspwlo.errors import KspwloError
from kspwlo.network import NodeId
from kspwlo.readers.arcs import Indices
from kspwlo.readers.tables.table import Table
from kspwlo.readers.text.spellings import spelt_alike

# "007" stays text, and so does "1.10".
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,30})(?:[.,]0{1,2})?")
_GROUPED = re.compile(r"0|[1-9][0-9]{0,2}(?:[.,' ’\xa0\u202f][0-9]{3}){0,8}")
_SCIENTIFIC = re.compile(r"[0-9][.,]([0-9]+)[eE]\+([0-9]{2})")


def read_ends(table: Table, from_column: str, to_column: str) -> tuple[list[NodeId], Indices, Indices]:
    """The ids in order of appearance, and each row's two positions among them."""
    columns = (from_column, to_column)
    cells = np.column_stack([table.frame[column].to_numpy(object) for column in columns]).ravel()

    def error(cell: int, rule: str) -> KspwloError:
        return table.error(cell // 2, columns[cell % 2], rule)

    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:
        raise KspwloError(f"{table.label}: {from_column} and {to_column} must hold one node id in each cell.") from None
    ids: list[Any] = [node.item() if isinstance(node, np.number) else node for node in distinct]
    empty = (codes < 0) | np.isin(codes, [code for code, node in enumerate(ids) if isinstance(node, str) and not node])
    if empty.any():
        raise error(int(np.argmax(empty)), "every row needs both of its nodes")
    if table.rows is not None:
        for code, text in enumerate(ids):
            if (match := _SCIENTIFIC.fullmatch(text)) and len(match[1]) < int(match[2]):
                rule = "a spreadsheet has rounded this id. Export the table again with its ids formatted as text"
                raise error(int(np.argmax(codes == code)), rule)
        ids = _whole_numbers(table, ids) or ids
    elif all(isinstance(node, int) or (isinstance(node, float) and node.is_integer()) for node in ids):
        ids = [int(node) for node in ids]
    positions: dict[NodeId, int] = {}
    codes = np.array([positions.setdefault(node, len(positions)) for node in spelt_alike(ids)], np.intp)[codes]
    return list(positions), codes[0::2], codes[1::2]


def _whole_numbers(table: Table, texts: list[str]) -> list[int] | None:
    if all(map(_WHOLE.fullmatch, texts)):
        return [int(text.replace(",", ".").partition(".")[0]) for text in texts]
    if all(map(_GROUPED.fullmatch, texts)):
        example = max(texts, key=len)
        table.notes.append(f"Node ids such as {example} were read as whole numbers with their thousands marked.")
        return [int(re.sub(r"\D", "", text)) for text in texts]
    if all(map(_SCIENTIFIC.fullmatch, texts)):
        values = [float(text.replace(",", ".")) for text in texts]
        if all(value.is_integer() and value < 2**53 for value in values):
            return [int(value) for value in values]
    return None
