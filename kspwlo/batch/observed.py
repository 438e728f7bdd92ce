"""Observed paths, out of the tables that surveys and map matchers leave."""

import itertools
import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kspwlo.batch.columns import check_choice, check_chosen_exist, find_roles
from kspwlo.batch.rows import with_plain_ids
from kspwlo.batch.settings import Amounts
from kspwlo.batch.table import check_network
from kspwlo.errors import KspwloError, show, warn
from kspwlo.files import unpacking
from kspwlo.files.decoding import decode_head
from kspwlo.files.delimited import header_key, read_rows
from kspwlo.files.numerals import is_missing
from kspwlo.files.table import column_types, typed_column
from kspwlo.network import Network
from kspwlo.network.spelling import spelt_node
from kspwlo.readers.osm.tags import ATTRIBUTION
from kspwlo.search.route import Route

Step = tuple[Any, ...]  # (u, v), or (u, v, key) where it is known which of parallel edges was taken

# For each role of a column, its usual names, likeliest first.
_NAMES = {
    "path": ("path", "nodes", "edges", "links", "cpath", "nodesequence", "linksequence", "observed", "route"),
    "observation": ("observation", "observationid", "obs", "obsid", "trip", "tripid", "routeid", "pathid", "id"),
    "step": ("node", "nodeid", "osmid", "edge", "edgeid", "link", "linkid"),
    "u": ("u", "fromnode", "fromnodeid", "from", "source"),
    "v": ("v", "tonode", "tonodeid", "to", "target"),
    "key": ("key",),
    "order": ("order", "seq", "sequence", "step", "position"),
}
_POINT_NAMES = {"lat": ("lat", "latitude", "y"), "lon": ("lon", "lng", "long", "longitude", "x")}
_TRACK_FORMATS = re.compile(r"<(?:\w+:)?(?:gpx|kml|TrainingCenterDatabase)\b|\"FeatureCollection\"", re.IGNORECASE)


def read_observed(
    network: Network, observed: Any, *, columns: Mapping[str, Hashable] | None = None, edge_id: str | None = None
) -> pd.DataFrame:
    """Read observed paths into a table of trips, which both `kspwlo.solve_many` and `match_observed` take.

    Parameters
    ----------
    network
        The network whose nodes or edges the paths name.
    observed
        A list, dict or Series of paths, a DataFrame, or a CSV file. A path is a list of nodes or of edges, or text
        such as "1 5 9". A table has a row per observation with its `path`; or a row per step, with the
        `observation`, a `node` or `u` and `v`, and perhaps the `order`. The columns may also be called `nodes` or
        `edges`; `trip`, `trip_id` or `id`; and `seq`. Without an order, steps are taken in that of the rows.
    columns
        Which column is the "observation", "path", "step", "u", "v", "key" or "order", where its name does not say.
    edge_id
        The network's column of ids, if the paths list those and not nodes. The direction along each street follows
        from its neighbours.

    Returns
    -------
    pandas.DataFrame
        A row per observation, indexed by its id: `source`, `target`, `path` as a list of edges, and the input's
        other columns that hold for the whole of it. A path that cannot be followed is None, and its `fault` says why.
    """
    check_network(network)
    columns = check_choice(columns, _NAMES)
    table = _as_table(observed, columns)
    found = _roles(list(table.columns), columns)
    if found is None:
        check_chosen_exist("The table", list(table.columns), columns)
        if len(find_roles(list(table.columns), {}, _POINT_NAMES)) == 2:
            raise _not_matched("The table")
        raise KspwloError(
            f"Cannot tell the paths from the columns {show(', '.join(map(str, table.columns)))}. Give each "
            "observation a row with its path, or each step a row with observation and node; or say which they are, "
            'as in columns={"path": "gps_nodes"}.'
        )
    if "path" in found:
        trips = table.set_index(found["observation"]) if "observation" in found else table
        paths = trips[found["path"]].tolist()
        trips = trips.drop(columns=found["path"])
    else:
        trips, paths = _gathered(table, found)
    if len(trips) == 0:
        raise KspwloError("There are no observations. Give at least one path.")
    if not trips.index.is_unique:
        twice = trips.index[trips.index.duplicated()][0]
        raise KspwloError(f"Observation {show(twice)} has several paths. Give each path an id of its own.")
    listed = header_key(found.get("path", found.get("step")))
    if edge_id is None and listed.startswith(("link", "edgeid", "cpath")):
        raise KspwloError(f"{show(found.get('path', found.get('step')))} lists ids of edges. {_NAME_THE_IDS}")
    edges_by_id = None if edge_id is None else _edges_by_id(network, edge_id)
    is_read = "fault" in trips  # This function's own table, handed in again.
    steps = np.full(len(paths), None)
    faults = np.full(len(paths), "", object)
    shortened = []
    for row, path in enumerate(paths):
        try:
            steps[row], is_shortened = _steps(network, path, edges_by_id, listed.startswith("edge"))
            if is_shortened:
                shortened.append(trips.index[row])
        except KspwloError as error:
            earlier = trips["fault"].iloc[row] if is_read else None
            faults[row] = earlier if earlier and isinstance(earlier, str) else str(error)
    if shortened:
        warn(
            f"{len(shortened):,} of {len(paths):,} paths start or end at an id that is no junction of {network.name}, "
            f"such as observation {show(shortened[0])}. They were cut back to their first and last junction.",
            kind="paths-shortened",
            observations=shortened,
        )
    its_columns = {
        "source": np.fromiter((path and path[0][0] for path in steps), object),
        "target": np.fromiter((path and path[-1][1] for path in steps), object),
        "path": steps,
        "fault": faults,
    }
    others = trips.drop(columns=list(its_columns), errors="ignore").reset_index(drop=True)
    whole = pd.concat([with_plain_ids(pd.DataFrame(its_columns, dtype=object)), others], axis=1)
    return whole.set_axis(trips.index.to_flat_index().rename("observation"))


_NAME_THE_IDS = 'Name the network\'s column that holds them, as in edge_id="ID".'


def _not_matched(label: str) -> KspwloError:
    return KspwloError(
        f"{label} holds coordinates, not the nodes or edges of a path. Map-match it first, with a program such as "
        "OSRM, Valhalla or FMM, and give the nodes or edges that this finds.",
        kind="not-map-matched",
    )


def _read_table(path: Path, columns: Mapping[str, Hashable]) -> pd.DataFrame:
    with unpacking.opened(path) as source:
        if source.suffix in (".gpx", ".fit", ".kmz") or _TRACK_FORMATS.search(decode_head(source.head())):
            raise _not_matched(source.label)
        rows = read_rows(source.path, label=source.label, is_header=lambda cells: bool(_roles(cells, columns)))
        cells = [rows.cells(row) for row in rows]
    _, types = column_types(rows, cells, range(len(rows.header)))
    table = pd.DataFrame(cells, columns=list(types), dtype=object)
    for place, dtype in types.items():
        table[place] = table[place].replace({"": None}) if dtype == "string" else typed_column(table[place], dtype)
    return table.set_axis(rows.header, axis=1)


def _as_table(observed: Any, columns: Mapping[str, Hashable]) -> pd.DataFrame:
    if isinstance(observed, str | os.PathLike):
        return _read_table(Path(observed).expanduser(), columns)
    if isinstance(observed, pd.DataFrame):
        return pd.DataFrame(observed)
    if not isinstance(observed, Iterable):
        raise KspwloError(f"observed is {show(observed)}; give a list of paths, a table, or the name of a CSV file.")
    if isinstance(observed, pd.Series):
        return observed.to_frame("path")
    ids = list(observed) if isinstance(observed, Mapping) else None
    paths = observed.values() if isinstance(observed, Mapping) else observed
    return pd.DataFrame({"path": np.fromiter(paths, object)}, ids)


def _roles(names: Sequence[Hashable], chosen: Mapping[str, Hashable]) -> dict[str, Hashable] | None:
    """The columns that hold the paths, or None if there are none."""
    found = {role: names[place] for role, place in find_roles(names, chosen, _NAMES).items()}
    if not found.keys() >= chosen.keys():
        return None
    layouts = (("path",), ("step", "order"), ("u", "v", "key", "order"))
    for layout in [layout for layout in layouts if layout[0] in chosen] or layouts:
        if "observation" not in found and "pair" in names and layout != ("path",):
            found["observation"] = "pair"
        needed = {"path"} if layout == ("path",) else {"observation", *layout} - {"key", "order"}
        if needed <= found.keys():
            return {role: found[role] for role in ("observation", *layout) if role in found}
    return None


def _gathered(table: pd.DataFrame, found: Mapping[str, Hashable]) -> tuple[pd.DataFrame, list[list[Any]]]:
    """From a row per step: a row per observation, and its path."""
    table = table.reset_index(drop=True)
    if table[found["observation"]].isna().any():
        raise KspwloError(f"Some steps have no {found['observation']}. Give every row the id of its observation.")
    number, ids = pd.factorize(table[found["observation"]])
    order = np.zeros(len(table))
    if "order" in found:
        cells = table[found["order"]]
        order = cells.rank().to_numpy(float, na_value=np.nan) if cells.dtype.kind in "iufM" else _places(cells)
        if np.isnan(order).any():
            row = np.isnan(order).argmax()
            raise KspwloError(f"A step of observation {show(ids[number[row]])} has no {cells.name}. Fill it in.")
    parts = [table[found[role]].tolist() for role in ("step", "u", "v", "key") if role in found]
    steps = parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
    paths: list[list[Any]] = [[] for _ in ids]
    for row in np.argsort(order, kind="stable").tolist():
        paths[number[row]].append(steps[row])
    others = table.drop(columns=[name for name in found.values() if name != "pair"])
    first = others.iloc[np.unique(number, return_index=True)[1]]
    is_constant = [len(set(zip(number, map(str, cells), strict=True))) == len(ids) for _, cells in others.items()]
    return first.loc[:, is_constant].set_axis(ids), paths


def _places(cells: pd.Series) -> Any:
    amounts = Amounts(cells.tolist, None, None)
    try:
        return np.array([amounts.read(cell) for cell in cells])
    except KspwloError as error:
        raise KspwloError(f"{cells.name} {error.reason.cause}") from None


def _edges_by_id(network: Network, column: str) -> dict[str, list[int]]:
    ids = network.text[column] if column in network.text else network.columns[network.column_name(column)]
    edges: dict[str, list[int]] = {}
    for edge, name in enumerate(ids.tolist()):
        edges.setdefault(_id_text(name), []).append(edge)
    return edges


def _id_text(name: Any) -> str:
    return str(name).removesuffix(".0")


def _steps(
    network: Network, path: Any, edges_by_id: Mapping[str, list[int]] | None, are_edges: bool
) -> tuple[list[Step], bool]:
    """Also whether the path was cut back to its junctions."""
    if isinstance(path, Route):
        path = path.edges
    if isinstance(path, str):
        items = _split(network, path)
    else:
        if isinstance(path, Iterable):
            items = list(path)
        else:
            items = [] if pd.isna(path) else [path]
    if not items:
        raise KspwloError("The path is empty.")
    if edges_by_id is not None:
        return _along_ids(network, items, edges_by_id), False
    if items[0] in network or not isinstance(items[0], tuple | list | np.ndarray):
        if are_edges:
            raise KspwloError(f"{show(items[0])} is no edge (u, v). If it is an id: {_NAME_THE_IDS}")
        # A vehicle that waits is seen at the same node again.
        nodes = [node for node, _ in itertools.groupby(spelt_node(network, item) for item in items)]
        if len(nodes) < 2:
            network.index_of(nodes[0])
            raise KspwloError("The path has only one node.")
        items = list(itertools.pairwise(nodes))
    for item in items:
        if not isinstance(item, tuple | list | np.ndarray) or len(item) not in (2, 3):
            raise KspwloError(f"{show(item)} is not an edge; write it as (u, v) or (u, v, key).")
    items, is_shortened = between_junctions(network, items)
    steps = [_edge(network, item) for item in items]
    for before, after in itertools.pairwise(steps):
        if before[1] != after[0]:
            raise KspwloError(f"The path has a gap after node {show(before[1])}.")
    return steps, is_shortened


def _split(network: Network, text: str) -> list[Any]:
    """The items of "1 5 9", "1-5-9", "[1, 5, 9]" or "[(1, 5, 0), (5, 9, 0)]"."""
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text.strip())  # as NumPy prints its numbers in a list
    if is_missing(text):
        return []
    groups = re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
    if len(groups) > 1 or re.match(r"[(\[]\s*[(\[]", text):
        edges = [tuple(_split(network, group)) for group in groups]
        return [tuple(spelt_node(network, part) for part in edge) if len(edge) != 3 else edge for edge in edges]
    if re.search(r"[,;|>→]", text):
        marks = r"->|[,;|>→]"
    elif " " in text:
        marks = r"\s+-\s+|\s+"
    else:
        marks = r"(?<=\w)-"
    return [word for part in re.split(marks, text.strip("[](){}")) if (word := part.strip(" \t\n'\""))]


def _node(network: Network, value: Any) -> Any:
    return network.nodes[network.index_of(spelt_node(network, value))]


def _edge(network: Network, item: Any) -> Step:
    ends = _node(network, item[0]), _node(network, item[1])
    parallel = network.find_edges(ends)
    if len(item) == 2 or pd.isna(item[2]) is True:
        return ends
    keyed = [edge for edge in parallel if _id_text(network.keys.item(edge)) == _id_text(item[2])]
    return network.edge((keyed or network.find_edges((*ends, item[2])))[0])


def _along_ids(network: Network, ids: list[Any], edges_by_id: Mapping[str, list[int]]) -> list[Step]:
    """An id stands for both directions of a street, and for all its pieces. The ids before and after it say which."""
    walks: dict[int, list[int]] = {}  # by the node that each has reached, the one of fewest edges
    names = [name for name, _ in itertools.groupby(map(_id_text, ids))]
    for place, name in enumerate(names):
        if name not in edges_by_id:
            raise KspwloError(f"No edge of {network.name} has the id {show(name)}.")
        pieces = edges_by_id[name]
        ends = {edge: (network.tail.item(edge), network.head.item(edge)) for edge in pieces}
        ahead = [[*walks.get(u, []), edge] for edge, (u, _) in ends.items() if place == 0 or u in walks]
        walks = {}
        while ahead:
            ahead.sort(key=len)
            walk = ahead.pop(0)
            before, node = ends[walk[-1]]
            if node not in walks:
                walks[node] = walk
                ahead += [[*walk, edge] for edge, (u, v) in ends.items() if u == node and v != before]
        if not walks:
            raise KspwloError(f"The path has a gap: edge {show(name)} cannot be taken after {show(names[place - 1])}.")
    if len(names) == 1 and len(walks) > 1:
        raise KspwloError(f"The id {show(names[0])} alone does not say from where to where the trip went.")
    return [network.edge(edge) for edge in min(walks.values(), key=len)]


# Observed paths that list every OpenStreetMap node, as map matchers do. The network keeps only the junctions.


def between_junctions(network: Network, steps: Sequence[Any]) -> tuple[list[Any], bool]:
    """The steps, with those from bend to bend joined; and whether a part of a street was dropped at either end.

    The bends' ids are not kept, so an unknown id counts as one if a street with enough bends joins its neighbours.
    """
    if ATTRIBUTION not in network.attribution or not network.has_coordinates:
        return list(steps), False
    ends = [(spelt_node(network, step[0]), spelt_node(network, step[1])) for step in steps]
    leaving = [place for place, (u, _) in enumerate(ends) if not _may_be_bend(network, u)]
    arriving = [place for place, (_, v) in enumerate(ends) if not _may_be_bend(network, v)]
    if not leaving or not arriving or leaving[0] > arriving[-1]:
        return list(steps), False
    joined = []
    start = leaving[0]
    for place in range(leaving[0], arriving[-1] + 1):
        if place > start and ends[place][0] != ends[place - 1][1]:
            raise KspwloError(f"The path has a gap after node {show(ends[place - 1][1])}.")
        if not _may_be_bend(network, ends[place][1]):
            joined.append(steps[place] if place == start else _street_through(network, ends[start : place + 1]))
            start = place + 1
    return joined, leaving[0] > 0 or arriving[-1] < len(steps) - 1


def _may_be_bend(network: Network, node: Any) -> bool:
    return node not in network and str(node).isdecimal()


def _street_through(network: Network, steps: list[tuple[Any, Any]]) -> tuple[Any, ...]:
    """`(u, v)`, with the key if the number of bends tells parallel streets apart."""
    u, bend = steps[0]
    v = steps[-1][1]
    listed = len(steps) - 1
    tail = network.index_of(u)
    head = network.index_of(v)
    start = network.shapes.start
    leaving = range(network.forward.start[tail], network.forward.start[tail + 1])
    bends = {edge: start[edge + 1] - start[edge] - 2 for edge in leaving if network.head[edge] == head}
    fitting = [edge for edge in bends if bends[edge] >= listed]
    if not fitting:
        raise KspwloError(
            f"No node {show(bend)} in {network.name}, and no street from {show(u)} to {show(v)} has enough bends for "
            "it to be one. Match the path on the same map data."
        )
    fitting = [edge for edge in fitting if bends[edge] == listed] or fitting
    return network.edge(fitting[0]) if len(fitting) == 1 and len(bends) > 1 else (u, v)
