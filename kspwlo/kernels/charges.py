"""What a route charges later ones for each edge. `search/measures/similarity.py` has the definition."""

import numpy as np
from numpy.typing import NDArray

from kspwlo.kernels import NONE, Bundle, Record, Records, inline, subroutine
from kspwlo.kernels.tree import Graph, scan_arcs

# `is_symmetric` says that it does not matter which of two equally dear routes is the earlier.
# `listed` and `stamp` belong to the path that was listed last.
RULE = np.dtype(
    [(field, np.float64) for field in ("near", "leave", "cell_size")]
    + [(field, np.int64) for field in ("both_ways", "on_nodes", "is_symmetric", "first_terminal")]
    + [(field, np.int64) for field in ("columns", "rows", "listed", "stamp")],
    align=True,
)

# `hits` counts the edge's samples that lie near the path.
LISTED = np.dtype(
    [("amount", np.float64), ("edge", np.int32), ("hits", np.int32)]
    + [(field, np.int8) for field in ("is_own", "is_whole", "departs")],
    align=True,
)


class Nearby(Bundle):
    """The arrays of `geo.samples.Samples`. All are empty unless `near` is asked for."""

    line_start: NDArray[np.int64]
    line_points: NDArray[np.float64]
    per_edge: NDArray[np.int32]
    points: NDArray[np.float64]
    edge: NDArray[np.int32]
    cell_start: NDArray[np.int64]
    stamp: NDArray[np.int64]  # per point, the last path that it was found near


class Charges(Bundle):
    rule: Record
    streets: Graph  # the trip without copies of junctions: overlap is counted on its edges
    street: NDArray[np.int32]  # per edge of the graph that is searched
    next_copy: NDArray[np.int32]
    size: NDArray[np.float64]  # per edge of the network
    line: NDArray[np.int64]  # likewise; the same for a street's two directions; empty unless `both_ways`
    nearby: Nearby
    pieces: Nearby  # the same for the pieces of the edges that the trip's spots cut, all in one cell
    piece_row: NDArray[np.int32]  # per edge of the network, its place among those, or NONE; empty unless `near`
    listing: Records  # the edges that the last path charges
    place: NDArray[np.int32]  # per street, its row in `listing`; stale for the edges that are not there


@subroutine
def list_charges(job: Record, charges: Charges, path: NDArray[np.int32], cost: float) -> float:
    """Fill `charges.listing` for a path, and return its size.

    Both are scaled so that the size equals the cost, since the exact search adds charges to weights.
    """
    rule, streets = charges.rule, charges.streets
    rule.listed, size = 0, 0.0
    for edge in path:
        row = charges.listing[_row(charges, charges.street[edge])]
        row.is_own, row.is_whole = True, not rule.on_nodes
        size += charges.size[streets.origin[row.edge]]
    if rule.on_nodes:
        size = _list_ways_in(job, charges, path)
    if size == 0:  # It overlaps none.
        rule.listed = 0
        return 0.0

    if rule.both_ways or rule.leave > 0:
        for edge in path:
            _list_neighbours(job, charges, charges.street[edge])
    if rule.near > 0:
        _list_streets_nearby(job, charges, path)

    scaled = cost if cost > 0 else 1.0
    for row in charges.listing[: rule.listed]:
        origin = streets.origin[row.edge]
        part = 1.0 if row.is_whole else row.hits / _sample_count(charges, origin) if row.hits > 0 else 0.0
        is_open = streets.weight[row.edge] < np.inf
        row.amount = (
            charges.size[origin] * part * (scaled / size) + row.departs * rule.leave * scaled if is_open else 0.0
        )
    job.fuel -= rule.listed // 4
    return scaled


@inline
def listed_charge(charges: Charges, edge: int) -> float:
    street = charges.street[edge]
    return charges.listing[charges.place[street]].amount if _is_listed(charges, street) else 0.0


@inline
def _is_listed(charges: Charges, edge: int) -> bool:
    return charges.place[edge] < charges.rule.listed and charges.listing[charges.place[edge]].edge == edge


@subroutine
def _row(charges: Charges, edge: int) -> int:
    if not _is_listed(charges, edge):
        charges.place[edge] = charges.rule.listed
        charges.rule.listed += 1
        row = charges.listing[charges.place[edge]]
        row.edge, row.hits, row.is_own, row.is_whole, row.departs = edge, 0, False, False, False
    return charges.place[edge]


@subroutine
def _list_ways_in(job: Record, charges: Charges, path: NDArray[np.int32]) -> float:
    """The edges that enter an inner node of the path. Returns the number of those nodes."""
    count = 0.0
    for edge in path[: len(path) - 1]:
        street = charges.street[edge]
        node = charges.streets.head[street]
        if node < charges.rule.first_terminal and not charges.listing[_row(charges, street)].is_whole:
            count += 1
            for arc in scan_arcs(job, charges.streets.backward, node):
                charges.listing[_row(charges, arc.edge)].is_whole = True
    return count


@inline
def _list_neighbours(job: Record, charges: Charges, edge: int) -> None:
    """The edges that run back along one of the path's, and those that leave the path where it begins."""
    streets = charges.streets
    if charges.rule.both_ways:
        for arc in scan_arcs(job, streets.forward, streets.head[edge]):
            is_same_line = charges.line[streets.origin[arc.edge]] == charges.line[streets.origin[edge]]
            if arc.node == streets.tail[edge] and is_same_line:
                charges.listing[_row(charges, arc.edge)].is_whole = True
    if charges.rule.leave > 0:
        for arc in scan_arcs(job, streets.forward, streets.tail[edge]):
            row = charges.listing[_row(charges, arc.edge)]
            row.departs = not row.is_own


@subroutine
def _list_streets_nearby(job: Record, charges: Charges, path: NDArray[np.int32]) -> None:
    leg_start = NONE  # the number of the leg's first street
    for edge in path:
        origin = charges.streets.origin[charges.street[edge]]
        if charges.street[edge] - origin != leg_start:
            leg_start = charges.street[edge] - origin
            charges.rule.stamp += 1
        is_whole = charges.piece_row[origin] == NONE
        lines = charges.nearby if is_whole else charges.pieces
        line = origin if is_whole else charges.piece_row[origin]
        for corner in range(lines.line_start[line], lines.line_start[line + 1] - 1):
            x, y = lines.line_points[corner, 0], lines.line_points[corner, 1]
            dx, dy = lines.line_points[corner + 1, 0] - x, lines.line_points[corner + 1, 1] - y
            _list_near_segment(job, charges, leg_start, x, y, dx, dy)


@inline
def _list_near_segment(job: Record, charges: Charges, leg_start: int, x: float, y: float, dx: float, dy: float) -> None:
    rule, nearby, pieces = charges.rule, charges.nearby, charges.pieces
    left = _cell(rule, x + min(dx, 0) - rule.near, rule.columns)
    right = _cell(rule, x + max(dx, 0) + rule.near, rule.columns)
    low = _cell(rule, y + min(dy, 0) - rule.near, rule.rows)
    high = _cell(rule, y + max(dy, 0) + rule.near, rule.rows)
    for row in range(low, high + 1):
        first = nearby.cell_start[row * rule.columns + left]
        end = nearby.cell_start[row * rule.columns + right + 1]
        job.fuel -= 1 + (end - first) // 16
        for point in range(first, end):
            if _is_new_hit(rule, nearby, point, x, y, dx, dy) and charges.piece_row[nearby.edge[point]] == NONE:
                charges.listing[_row(charges, leg_start + nearby.edge[point])].hits += 1

    job.fuel -= len(pieces.edge) // 16
    for point in range(len(pieces.edge)):
        if _is_new_hit(rule, pieces, point, x, y, dx, dy):
            charges.listing[_row(charges, leg_start + pieces.edge[point])].hits += 1


@inline
def _is_new_hit(rule: Record, samples: Nearby, point: int, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether a sample lies near the segment, and near no earlier one of this leg."""
    offset_x, offset_y = samples.points[point, 0] - x, samples.points[point, 1] - y
    if samples.stamp[point] == rule.stamp or not _is_within(offset_x, offset_y, dx, dy, rule.near):
        return False
    samples.stamp[point] = rule.stamp
    return True


@inline
def _sample_count(charges: Charges, edge: int) -> int:
    row = charges.piece_row[edge]
    return charges.nearby.per_edge[edge] if row == NONE else charges.pieces.per_edge[row]


@inline
def _cell(rule: Record, coordinate: float, count: int) -> int:
    return int(max(0.0, min(coordinate / rule.cell_size, count - 1.0)))


@inline
def _is_within(x: float, y: float, dx: float, dy: float, distance: float) -> bool:
    """Whether (x, y) is that close to the segment from the origin to (dx, dy)."""
    along = max(0.0, min((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 1.0))
    return (x - along * dx) ** 2 + (y - along * dy) ** 2 <= distance * distance
