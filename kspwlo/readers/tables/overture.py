"""Overture's road segments, whose names, one-way rules and turn restrictions are nested in their cells."""

import ast
import json
from dataclasses import replace
from typing import Any

import numpy as np

from kspwlo.readers.options import Options
from kspwlo.readers.tables import headers
from kspwlo.readers.tables.table import Table
from kspwlo.readers.tables.travel import AGAINST, ALONG, BOTH, CLOSED
from kspwlo.readers.text.numerals import is_missing

_TRAVELLERS = {"drive": {"vehicle", "motor_vehicle", "car"}, "bike": {"vehicle", "bicycle"}, "walk": {"foot"}}
_DIRECTIONS = {(False, False): BOTH, (False, True): ALONG, (True, False): AGAINST, (True, True): CLOSED}
_NOT_OVERTURE = (AttributeError, LookupError, TypeError, ValueError, SyntaxError, MemoryError, RecursionError)


def with_overture_names(table: Table) -> Table:
    """The table with the primary one of its `names` in their place, as GDAL would flatten them."""
    column = table.find(["names"])
    if column is None or table.find(["namesprimary"]):
        return table
    try:
        names = [dict(_nested(cell)).get("primary") for cell in table.frame[column].to_numpy(object, na_value=None)]
    except _NOT_OVERTURE:
        return table
    return replace(table, frame=table.frame.drop(columns=column).assign(names_primary=names))


def count_turn_restrictions(table: Table) -> int:
    """How many `prohibited_transitions` there are. A cell that cannot be read, as one cut short, counts as one."""
    if (column := table.find(["prohibitedtransitions"])) is None:
        return 0
    count = 0
    for cell in table.frame[column].to_numpy(object, na_value=None):
        try:
            count += len(_nested(cell))
        except _NOT_OVERTURE:
            count += 1
    return count


def with_overture_rules(table: Table, options: Options) -> tuple[Table, Options]:
    """The table with its rules as OpenStreetMap's tags, and the options that point to them."""
    column = table.find(["accessrestrictions"])
    one_way = table.find(headers.ONE_WAY) if options.oneway_column is None else table.named(options.oneway_column)
    if column is None or one_way not in (None, column):
        return table, options
    directions, access = [], []
    conditional, partial = np.zeros((2, len(table)), bool)
    for row, cell in enumerate(table.frame[column].to_numpy(object, na_value=None)):
        try:
            denied, conditional[row], partial[row] = _denials(_nested(cell), options.mode or "drive")
        except _NOT_OVERTURE:
            table.notes.append(f"{column} does not hold Overture's rules at {table.place(row)}, so none was used.")
            return table, options
        directions.append(_DIRECTIONS[denied["forward"], denied["backward"]])
        access.append("no" if denied[None] else "")
    table.note_rows(
        f"Rows with {column} for certain times, purposes or vehicles, which were set aside", np.flatnonzero(conditional)
    )
    table.note_rows(f"Rows with {column} on a part, which were applied to the whole line", np.flatnonzero(partial))
    tags: dict[str, Any] = {column: directions}
    if table.find(["access"]) is None:
        tags["access"] = access
    if options.mode == "walk" and options.directed is not False:
        tags["oneway:foot"] = directions
    frame = table.frame.assign(**tags)
    if table.find(headers.HIGHWAY) is None:
        frame = frame.rename(columns={table.find(["class"]): "highway"})
    return replace(table, frame=frame), options._replace(oneway_column=column)


def _nested(cell: Any) -> Any:
    """GeoJSON and Parquet hold a list or a dict; a GeoPackage or a CSV file holds its text, as JSON or Python."""
    if not isinstance(cell, str):
        return [] if cell is None else cell
    if is_missing(cell.strip()):
        return []
    try:
        return json.loads(cell)
    except ValueError:
        return ast.literal_eval(cell)


def _denials(rules: Any, mode: str) -> tuple[dict[str | None, bool], bool, bool]:
    """Whether each heading, and under None the road itself, is denied; and if a rule was conditional, or partial."""
    denied: dict[str | None, bool] = {"forward": False, "backward": False, None: False}
    conditional = partial = False
    for rule in rules:
        when = {scope: value for scope, value in (rule.get("when") or {}).items() if value is not None and len(value)}
        heading, travellers = when.pop("heading", None), when.pop("mode", None)
        denies = rule["access_type"] == "denied"
        if heading not in denied:
            raise ValueError(heading)
        if travellers is None:
            if heading and mode == "walk":
                continue
        elif _TRAVELLERS[mode].isdisjoint(travellers):
            continue
        on_a_part = rule.get("between") is not None and list(rule["between"]) not in ([], [0, 1])
        if when:
            conditional = True
        elif denies or not on_a_part:
            denied[heading] = denies
            partial |= on_a_part
    return denied, conditional, partial
