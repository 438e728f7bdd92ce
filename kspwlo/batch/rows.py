"""Pairs and their answers as a table with one row per route."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from kspwlo.batch.columns import ASKED, ENDS, NAMED, SPOT
from kspwlo.batch.pairs import Pairs, ReadInBlocks
from kspwlo.batch.task import MEASURES, Answer
from kspwlo.network import Network
from kspwlo.network.spot import Spot
from kspwlo.result import Status
from kspwlo.search.options import nodes_of

_NO_ROUTE = (None, *[np.nan] * len(MEASURES), np.zeros(0, np.int32))


def edge_names(network: Network) -> NDArray[np.object_]:
    """Every edge as `(u, v, key)`. All routes share these tuples, which saves most of a batch's memory."""

    def name_all() -> NDArray[np.object_]:
        ids = np.fromiter(network.nodes, object, network.node_count)
        names = zip(ids[network.tail], ids[network.head], network.keys.tolist(), strict=True)
        return np.fromiter(names, object, network.edge_count)

    return network.derived("edge names", name_all)


def route_rows(
    network: Network,
    pairs: Pairs,
    answers: list[Answer],
    table: ReadInBlocks[Any],
    attributes: Sequence[str],
    geometry: bool,
    names: NDArray[np.object_],
    cell_of: Callable[[list[Any]], Any] = list,
) -> pd.DataFrame:
    """A route's `edges` cell is `cell_of` the list of its edges' `names`. `table` says what the ends can be."""
    pair = np.repeat(np.arange(len(answers)), [len(answer.routes) or 1 for answer in answers])
    found = [route for answer in answers for route in answer.routes or [_NO_ROUTE]]
    routes = pd.DataFrame(found, columns=["rank", *MEASURES, "edges"])
    is_bad = pairs.faults != ""
    taken = [
        route_ends for answer, asked in zip(answers, pairs.ids, strict=True) for route_ends in answer.ends or [asked]
    ]
    ends = [[route_ends[side] for route_ends in taken] for side in range(2)]
    columns = {
        "pair": pairs.kept.index.to_flat_index()[pair],
        "source": pd.Series(_as_objects(map(_node_of, ends[0])), dtype=object),
        "target": pd.Series(_as_objects(map(_node_of, ends[1])), dtype=object),
        "status": np.where(is_bad, Status.INVALID.value, np.array([a.status.value for a in answers], object))[pair],
        "rank": routes["rank"].astype("Int64"),
        **{name: routes[name].astype(np.float64) for name in MEASURES},
        "theta": np.array([a.theta for a in answers], np.float64)[pair],
        "edges": np.fromiter((cell_of(names[edges].tolist()) for edges in routes["edges"]), object, len(pair)),
        "source_snap_distance": pairs.distances[pair, 0],
        "target_snap_distance": pairs.distances[pair, 1],
        "reason": np.where(is_bad, pairs.faults, np.array([a.reason for a in answers], object))[pair],
    }
    if table.shared:
        reached = zip(ends[ENDS.index(table.shared.role)], routes["rank"].notna(), strict=True)
        named = [table.shared.name_of(end) if is_route else None for end, is_route in reached]
        columns[NAMED[table.shared.role]] = named
    for end in table.several:
        asked = [None if ids is None else nodes_of(ids) for ids in pairs.ids[:, ENDS.index(end)]]
        columns[ASKED[end]] = _as_objects(asked)[pair]
    for end in table.at_spots:
        spots = [used_end if isinstance(used_end, Spot) else None for used_end in ends[ENDS.index(end)]]
        columns[SPOT[end]] = _as_objects(spots)
        columns[f"{end}_snap_distance"] = np.array([np.nan if spot is None else spot.gap for spot in spots])
    if attributes:
        values = [row for answer in answers for row in answer.attributes or [[np.nan] * len(attributes)]]
        columns |= zip(attributes, np.reshape(values, (len(pair), len(attributes))).T, strict=True)
    rows = pd.concat([pd.DataFrame(columns), pairs.kept.iloc[pair].reset_index(drop=True)], axis=1)
    if geometry:
        lines = np.full(len(pair), None)
        has_edges = routes["edges"].map(len).to_numpy() > 0
        if network.has_coordinates and has_edges.any():
            lines[has_edges] = _lines(network, routes["edges"][has_edges].tolist())
        for number, answer in enumerate(answers):
            for row, points in enumerate(answer.lines, int(np.searchsorted(pair, number))):
                lines[row] = shapely.LineString(points)
        rows["geometry"] = lines
    return rows


def _node_of(end: Any) -> Any:
    """None in mid-street, and for several ends of which no route has taken one."""
    if isinstance(end, Spot):
        return end.node
    return None if isinstance(end, list) else end


def _as_objects(items: Iterable[Any]) -> NDArray[np.object_]:
    return np.fromiter(items, object)


def _lines(network: Network, routes: list[NDArray[np.int32]]) -> Any:
    start, points = network.shapes.take(np.concatenate(routes))
    route_of_edge = np.repeat(np.arange(len(routes)), [len(edges) for edges in routes])
    route = np.repeat(route_of_edge, np.diff(start))
    joints = start[1:-1]
    repeated = joints[(route[joints] == route[joints - 1]) & (points[joints] == points[joints - 1]).all(axis=1)]
    return shapely.linestrings(np.delete(points, repeated, axis=0), indices=np.delete(route, repeated))


def with_plain_ids(rows: pd.DataFrame) -> pd.DataFrame:
    """Whole-number ids in an integer column. Left to pandas, one empty cell would make them floats."""
    for end in ("source", "target"):
        ids = rows[end].tolist()
        if all(node is None or is_int64(node) for node in ids):
            rows[end] = pd.array(ids, dtype="Int64") if None in ids else np.array(ids, np.int64)
    return rows


def is_int64(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool) and abs(int(value)) < 2**63
