"""How a network hangs together, whom it is for, and the summary that says so."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Note, Reason, error_for, note_of
from kspwlo.network.core import Network
from kspwlo.network.projection import crs_name

# A scrap is small both in itself and beside the largest piece, so neither an island nor half a toy is one.
SCRAP_NODES = 50
SCRAP_SHARE = 0.25

# Every reader of OpenStreetMap's data leaves a note that begins so.
RESTRICTION_KINDS = ("restrictions", "no-restrictions")  # of the note in which a reader accounts for them
_NONE_KNOWN = "Turn restrictions and barriers: 0 obeyed, 0 left out."
_FOR_LEGAL_ROUTES = "For legal routes, use kspwlo.download or load an .osm.pbf extract."

READ_AGAIN = (
    "To get them, download it again with refresh=True, or add its place or extract again with "
    "`kspwlo cities add --replace`."
)


# How a network hangs together.


def label_parts(tail: NDArray[Any], head: NDArray[Any], node_count: int, connection: str) -> NDArray[np.int32]:
    """Per node, the number of its "weak" or "strong" component."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    matrix = csr_array((np.ones(len(tail), np.bool_), (tail, head)), shape=(node_count, node_count))
    return connected_components(matrix, connection=connection)[1]


def largest_strong_part(tail: NDArray[Any], head: NDArray[Any], node_count: int) -> NDArray[np.bool_]:
    parts = label_parts(tail, head, node_count, "strong")
    return parts == np.bincount(parts).argmax()


def main_component(network: Network) -> NDArray[np.bool_]:
    """Per node, whether it is in the largest part within which a route leads from every node to every other."""

    def find() -> NDArray[np.bool_]:
        main = _main_by_turns(network) if network.forbidden_edges else _main_by_edges(network)
        main.flags.writeable = False
        return main

    return network.derived("main component", find)


def _main_by_edges(network: Network) -> NDArray[np.bool_]:
    tail = network.tail
    head = network.head
    zone = network.no_through
    through = ~(zone[tail] | zone[head])
    core = largest_strong_part(tail[through], head[through], network.node_count)
    # A no-through node belongs if it has a way in and a way out, but it joins nothing to anything.
    nodes = np.arange(network.node_count)
    return core | (zone & np.isin(nodes, tail[core[head]]) & np.isin(nodes, head[core[tail]]))


def _main_by_turns(network: Network) -> NDArray[np.bool_]:
    """The nodes that allowed turns lead to from the largest set of edges that they connect, and back."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    edges = network.edge_count
    before, after = _allowed_turns(network)
    inside = int(largest_strong_part(before, after, edges).argmax())
    turns = csr_array((np.ones(len(before), np.bool_), (before, after)), shape=(edges, edges))
    reached, reaching = (breadth_first_order(way, inside, return_predecessors=False) for way in (turns, turns.T))
    nodes = np.arange(network.node_count)
    return np.isin(nodes, network.head[reached]) & np.isin(nodes, network.tail[reaching])


def _allowed_turns(network: Network) -> tuple[NDArray[Any], NDArray[Any]]:
    """Pairs of edges that may surely follow one another. A longer forbidden sequence counts against its last turn."""
    tail = network.tail
    head = network.head
    start = network.forward.start
    exits = np.diff(start)[head] * ~network.no_through[head]
    before = np.repeat(np.arange(network.edge_count), exits)
    after = start[head[before]] + np.arange(len(before)) - np.repeat(np.cumsum(exits) - exits, exits)
    forbidden = [sequence[-2] * network.edge_count + sequence[-1] for sequence in network.forbidden_edges]
    streets = np.unique(np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head))
    mid_street = np.bincount(np.concatenate([streets >> 32, streets & 0xFFFFFFFF]), minlength=network.node_count) == 2
    mid_street &= np.diff(start) <= 2  # Two streets to one neighbour make a junction.
    turns_back = (head[after] == tail[before]) & mid_street[head[before]] & (network.crs is not None)
    allowed = ~turns_back & ~np.isin(before * network.edge_count + after, forbidden)
    return before[allowed], after[allowed]


def scraps(network: Network) -> NDArray[np.bool_]:
    """Per node, whether it lies in a tiny piece that no street joins to the rest."""
    pieces = _pieces(network)
    sizes = np.bincount(pieces)
    return is_scrap(sizes[pieces], sizes.max())


def is_scrap(nodes: Any, nodes_of_largest_piece: int) -> Any:
    return nodes < min(SCRAP_NODES, SCRAP_SHARE * nodes_of_largest_piece)


def summarise(network: Network, remedies: Mapping[str, str] | None = None) -> str:
    """A few lines on the network's size, columns and connections, and on what its reader left out."""
    columns = [f"{column} (the default weight)" if column == network.weight else column for column in network.columns]
    place = f"in {crs_name(network.crs)}" if network.crs else "on a plain plane"
    lines = [
        f"{network.name}: {network.node_count:,} nodes and {network.edge_count:,} directed edges, "
        + (f"with coordinates {place}." if network.has_coordinates else "without coordinates."),
        f"Columns: {', '.join(columns)}.",
        _connections(network),
        *network.notes,
    ]
    if note_of(network.notes, *RESTRICTION_KINDS) is None:
        lines.append(_own_restrictions(network))
    lines = [line.reason.worded(remedies or {}) if isinstance(line, Note) else line for line in lines]
    if network.local_only is not None:
        lines.append(f"Edges closed to through traffic: {network.local_only.sum():,}.")
    if network.no_through.any():
        lines.append(f"Routes may start or end at, but not pass through, {network.no_through.sum():,} of the nodes.")
    return "\n".join([*lines, network.attribution] if network.attribution else lines)


def no_restrictions_note(source: str) -> Note:
    cause = f"{_NONE_KNOWN} {source} has none, so routes may make forbidden turns."
    return Note(Reason("no-restrictions", cause, _FOR_LEGAL_ROUTES))


def _own_restrictions(network: Network) -> str:
    if network.forbidden_edges:
        return f"Turn restrictions: {len(network.forbidden_edges):,} obeyed, 0 left out."
    if not network.attribution:
        return _NONE_KNOWN
    return Note(Reason("old-city", f"{_NONE_KNOWN} A city saved in format 1 knows no restrictions.", READ_AGAIN))


def _pieces(network: Network) -> NDArray[np.int32]:
    return network.derived("pieces", lambda: label_parts(network.tail, network.head, network.node_count, "weak"))


def _connections(network: Network) -> str:
    reachable = int(main_component(network).sum())
    if reachable == network.node_count:
        return "Strongly connected: a route leads from every node to every other."
    pieces = int(_pieces(network).max()) + 1
    return (
        f"{'One connected piece' if pieces == 1 else f'{pieces:,} separate pieces'}. "
        f"The largest strongly connected part has {reachable:,} of the {network.node_count:,} nodes; "
        "a trip from or to any other node may be unreachable."
    )


# Which mode of travel a network is for.


def travel_mode(network: Network) -> str:
    """The mode whose rules hold on a network. A graph that is no street map is taken to be for driving."""
    return network.mode or "drive"


def lacks_tags(note: Note) -> KspwloError:
    """The error for a column that a stored city would gain by being read again."""
    return error_for(replace(note.reason, kind="old-city"))


def no_comfort(network: Network) -> KspwloError:
    """The error for a network that lacks the column "comfort"."""
    lacking = note_of(network.notes, "lacks-tags")
    if lacking and travel_mode(network) == "bike":
        return lacks_tags(lacking)
    return KspwloError(
        f'No edge column "comfort". This network has: {", ".join(network.columns)}. '
        "Only a download or an OpenStreetMap extract for bicycles has that one.",
        kind="no-comfort",
        remedy='Get one with mode="bike".',
    )
