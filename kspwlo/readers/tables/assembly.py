"""The last step for edge tables and lines alike: links and their rows' attributes become a `Network`."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, warn
from kspwlo.files import headers
from kspwlo.files.table import Table
from kspwlo.network import Network, NodeId
from kspwlo.network.connectivity import no_restrictions_note
from kspwlo.network.shapes import Shapes
from kspwlo.readers.building import Arcs, Indices, directed_arcs, has_reverse, measure
from kspwlo.readers.options import Options
from kspwlo.readers.osm.tags import ATTRIBUTION, OTHER_ROAD_KMH
from kspwlo.readers.tables.edge_columns import (
    OWN_LENGTH,
    EdgeColumns,
    ban_columns,
    signs_for_lorries,
    street_names,
    text_per_row,
)
from kspwlo.readers.tables.overture import read_turns
from kspwlo.readers.tables.set_aside import (
    DIRECTION,
    ENDS,
    REVERSE_COST,
    SPEED,
    WARNING_KINDS,
    looks_like,
    restrictions_note,
    set_aside,
)
from kspwlo.readers.tables.travel import Travel, is_from_osmnx


class Links(NamedTuple):
    """Stretches between nodes, not yet directed. Each comes from a `row` of the table.

    Where rows are lines that junctions cut up, `share` is each link's part of its row.
    `metres` are lengths that the source vouches for, in place of those of the `shapes`.
    `zones` has each node's zone, or "". A network has no columns for nodes, so its edges keep those of their ends.
    """

    nodes: Sequence[NodeId]
    tail: Indices
    head: Indices
    row: Indices
    share: NDArray[np.float64] | None = None
    places: NDArray[np.float64] | None = None
    shapes: Shapes | None = None
    crs: str | None = None
    metres: NDArray[np.float64] | None = None
    zones: NDArray[Any] | None = None


def assemble(table: Table, links: Links, travel: Travel, options: Options, columns_used: set[str]) -> Network:
    """`columns_used` gave the links their ends and lines, and so are not attributes."""
    names, name_columns = street_names(table)
    text_columns = {"name": table.find(headers.NAME), "highway": table.find(headers.HIGHWAY)}
    key_column = table.find(["key"]) if links.share is None else None
    skipped = {*columns_used, *name_columns, *text_columns.values(), key_column, travel.one_way_column}
    skipped |= {table.find(["localonly"]), *ban_columns(table).values()}
    columns = EdgeColumns(table, links.row, skipped, remeasured=links.share is not None)
    metres = links.metres
    if metres is None and links.shapes is not None:
        metres = measure(links.shapes, links.crs)
    if metres is not None:
        _add_length(table, links, columns, metres)
    timed = (links.crs is not None or links.metres is not None) and "travel_time" not in columns.values
    not_weights = {column for column in table.columns if looks_like(column) not in (None, REVERSE_COST)}
    not_weights |= {*travel.reverse_costs.values(), *filter(headers.lorry_name, table.columns)}
    weight = columns.choose_weight(options.weight, not_weights, timed)
    if links.share is not None:
        columns.share_out(links.share, weight)

    pairs = {columns.name_of(there): columns.name_of(back) for there, back in travel.reverse_costs.items()}
    arcs = (
        _arcs_by_cost(table, links, travel, columns, pairs, weight)
        if pairs
        else _arcs(table, links, travel, columns, weight)
    )
    values = {name: per_link[arcs.link] for name, per_link in columns.values.items()}
    for there, back in pairs.items():
        values[there] = np.where(arcs.reverse, values[back], values[there])
        if back == "reverse_cost":
            del values[back]
    rows = links.row[arcs.link]
    if timed and metres is not None:
        values["travel_time"] = metres[arcs.link] / travel.speeds(rows, arcs.reverse) * 3.6
    speed_columns = _note_speeds(table, travel, timed, "travel_time" in values)
    used = {*skipped, *speed_columns, *travel.tag_columns, *travel.reverse_costs.values(), columns.origins.get(weight)}
    _note_unused(table, links, travel, options, timed, used)
    known_text = {"name": names, "highway": travel.highways}
    per_row = {name: known_text[name] for name, column in text_columns.items() if column}
    for name, cells in text_per_row(table, columns).items():
        if name not in values:
            per_row.setdefault(name, cells)
    text = {name: cells[rows] for name, cells in per_row.items()}
    if links.zones is not None:
        zones = {"from_node_zone_id": links.zones[arcs.tail], "to_node_zone_id": links.zones[arcs.head]}
        text |= {name: cells for name, cells in zones.items() if name not in values}
    for name, cells in signs_for_lorries(table, rows, arcs.reverse).items():
        if name != weight:
            values.pop(name, None)
            text[name] = cells
    turns = read_turns(table, links.row, links.share, arcs, travel.mode)
    if turns.obeyed or turns.left_out:
        why = "as they hold between given dates, or their segments or connectors are missing"
        table.notes.append(restrictions_note(turns.obeyed, turns.left_out, why))
    elif travel.from_osm:
        note = no_restrictions_note("A layer or table")
        table.notes.append(note)
        if travel.mode == "drive" and is_from_osmnx(table):
            table.doubt(note.reason.kind, note.reason.cause, [], note.reason.remedy)
    is_street_map = options.mode or travel.from_osm or links.crs is not None or links.metres is not None
    network = Network(
        links.nodes,
        arcs.tail,
        arcs.head,
        values,
        weight=weight,
        keys=None if key_column is None else _keys(table.texts(key_column)[rows], arcs),
        text=text,
        x=None if links.places is None else links.places[:, 0],
        y=None if links.places is None else links.places[:, 1],
        crs=links.crs,
        shapes=None if links.shapes is None else links.shapes.take(arcs.link, arcs.reverse),
        forbidden_edges=turns.forbidden,
        forbidden_to_lorries=turns.forbidden_to_lorries,
        local_only=travel.local[rows, arcs.reverse.astype(np.intp)],
        mode=travel.mode if is_street_map else None,
        name=options.name,
        notes=table.notes,
        attribution=ATTRIBUTION if travel.from_osm else "",
    )
    for doubt in table.doubts.values():
        warn(doubt.cause, kind=doubt.kind, remedy=doubt.remedy, **doubt.facts)
    return network


def _note_unused(
    table: Table, links: Links, travel: Travel, options: Options, timed: bool, used: set[str | None]
) -> None:
    """Note each unused column that is named as if it steers routes. Warn where nothing has taken its place."""
    told_the_directions = options.directed is not None or options.oneway_column is not None
    has_oneway_tag = travel.from_osm and travel.one_way_column is not None
    matters = {
        ENDS: links.share is not None,
        DIRECTION: not (told_the_directions or has_oneway_tag or travel.costs_decide),
        SPEED: timed and travel.mode == "drive" and travel.given_speeds.column is None,
        REVERSE_COST: options.directed is not False,
    }
    unused = [column for column in table.columns if column not in used]
    for kind, reason in set_aside(unused, table.has_values).items():
        table.notes.append(str(reason))
        cause = reason.cause
        columns = reason.facts["columns"]
        if kind == ENDS:
            # It takes two columns to name an edge's ends, and cross streets are no ids.
            if len(columns) < 2 or table.has_phrases(columns[0]):
                continue
            cause += " The nodes are numbered anew, from 0."
        if matters[kind]:
            table.doubt(reason.kind, cause, columns, reason.remedy)


def _note_speeds(table: Table, travel: Travel, timed: bool, has_times: bool) -> list[str]:
    """Say what became of the speeds, and return the columns that this accounts for."""
    speeds = travel.given_speeds
    if timed and travel.mode == "drive":
        table.notes += speeds.notes
        # In OpenStreetMap, a limit such as "signals" is no fault of the file.
        if speeds.faults and not (travel.from_osm and speeds.columns == ["maxspeed"]):
            table.doubt(WARNING_KINDS[SPEED], " ".join(speeds.faults), speeds.columns)
        directional = any(looks_like(column) == SPEED for column in travel.tag_columns)
        if not (travel.from_osm or speeds.column or speeds.disbelieved or directional):
            table.notes.append(f"No speeds are given, so travel_time assumes {OTHER_ROAD_KMH:g} km/h.")
        return speeds.columns
    if timed:
        reason = f"mode {travel.mode} has its own speed"
    else:
        reason = "travel_time is given" if has_times else "a travel_time needs lines with a CRS"
    unused = [column for column in table.columns if looks_like(column) == SPEED and table.has_values(column)]
    if unused:
        table.notes.append(f"Set aside {', '.join(unused)}, as {reason}.")
    return unused


def _add_length(table: Table, links: Links, columns: EdgeColumns, metres: NDArray[np.float64]) -> None:
    if OWN_LENGTH in columns.values:
        table.notes.append(f"length is measured along the lines; the source's own column is kept as {OWN_LENGTH}.")
    if "length" not in columns.origins:
        columns.values["length"] = metres
    elif "length" in columns.values and links.crs is not None:
        stated = np.nansum(columns.values["length"])
        measured = metres.sum()
        if not 0.8 * measured <= stated <= 2 * measured:
            table.notes.append(f"length is kept as given, but sums to {stated:,.6g} for {measured:,.0f} m of lines.")


def _arcs(table: Table, links: Links, travel: Travel, columns: EdgeColumns, weight: str) -> Arcs:
    forward, backward = travel.along[links.row] > 0, travel.against[links.row] > 0
    columns.check_weights(weight, forward | backward)
    cost = np.where(forward | backward, columns.values.get(weight, 0.0), 0.0)
    doubled = has_reverse(links.tail, links.head, forward, backward, cost, links.shapes)
    table.note_rows("Two-way, with the way back already listed and not added again", np.unique(links.row[doubled]))
    return directed_arcs(links.tail, links.head, forward, backward & ~doubled)


def _arcs_by_cost(
    table: Table, links: Links, travel: Travel, columns: EdgeColumns, pairs: dict[str, str], weight: str
) -> Arcs:
    """pgRouting's rule: a cost and its reverse price the two directions, and a negative one closes its own."""
    forward, backward = travel.along[links.row] > 0, travel.against[links.row] > 0
    usable = forward | backward
    if travel.costs_decide:
        backward &= ~np.isnan([columns.values[back] for back in pairs.values()]).all(axis=0)
    for there, back in pairs.items():
        if back == weight == "reverse_cost":
            raise KspwloError(
                f"{back} is the way back of {there} in {table.label}.",
                kind="reverse-weight",
                remedy=f'Give weight="{there}" for both.',
                column=there,
            )
        forward &= ~(columns.values[there] < 0)
        backward &= ~(columns.values[back] < 0)
        table.notes.append(f"{back} is the {there} of the way back; a negative one closes its direction.")
        if back == weight:
            table.notes.append(f'As the weight, {back} prices both ways. For each its own, give weight="{there}".')
    for there in {"cost", weight} & pairs.keys():
        columns.check_weights(there, forward)
    columns.check_weights(pairs.get(weight, weight), backward if weight in pairs else forward | backward)
    table.note_rows("Left out as closed both ways", np.unique(links.row[usable & ~forward & ~backward]))
    return directed_arcs(links.tail, links.head, forward, backward)


def _keys(texts: NDArray[Any], arcs: Arcs) -> list[Hashable]:
    """The table's own keys. One that is missing or taken, as on the way back round a loop, becomes a free number."""
    keys: list[Hashable] = [int(text) if text.isdecimal() and len(text) < 19 else text for text in texts]
    pairs = list(zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True))
    owners: dict[tuple[tuple[int, int], Hashable], int] = {}
    for arc in np.argsort(arcs.reverse, kind="stable").tolist():
        owners.setdefault((pairs[arc], keys[arc]), arc)
    counters: dict[tuple[int, int], Any] = {}
    for arc, pair in enumerate(pairs):
        if keys[arc] == "" or owners[pair, keys[arc]] != arc:
            keys[arc] = next(key for key in counters.setdefault(pair, itertools.count()) if (pair, key) not in owners)
    return keys
