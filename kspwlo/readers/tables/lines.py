"""Map layers of lines, which meet wherever they share a vertex."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from kspwlo.errors import KspwloError
from kspwlo.files.delimited import header_key
from kspwlo.files.table import Table
from kspwlo.network import Network
from kspwlo.network.projection import from_plane, in_degrees, line_lengths, to_plane
from kspwlo.network.shapes import Shapes
from kspwlo.readers.building import Indices, Mask, group_rows, line_hashes, settle_crs
from kspwlo.readers.options import Options
from kspwlo.readers.tables.assembly import Links, assemble
from kspwlo.readers.tables.geometries import line_parts
from kspwlo.readers.tables.travel import Travel, read_travel

# Vertices that differ only past these decimals, a tenth of a millimetre or less, are one.
DEGREE_DECIMALS = 9
OTHER_DECIMALS = 6

Points = NDArray[np.float64]


def read_lines(table: Table, options: Options, columns_used: set[str]) -> Network:
    table = _only_lines(table)
    travel = read_travel(table, options, one_way_by_default=False)
    parts, rows = line_parts(table)
    open_parts = np.flatnonzero((travel.along + travel.against)[rows] > 0)
    if len(open_parts) == 0:
        raise KspwloError(f"{table.label} has no line that may be travelled. {' '.join(table.notes)}")
    parts = parts.take(open_parts)
    rows = rows[open_parts]
    crs = settle_crs(table.label, parts, options.crs, table.crs, table.notes)
    parts = _welded(parts, crs)
    if options.tolerance:
        parts, moved = close_gaps(parts, crs, options.tolerance)
        unit = " m" if crs else ""
        table.notes.append(f"Line ends moved by up to {options.tolerance:g}{unit} to meet a line: {moved:,}.")
    pieces, part = _cut_at_junctions(parts)
    if len(part) == 0:
        raise KspwloError(
            f"{table.label} has only lines without length.",
            kind="no-length",
            remedy="Check its coordinates, or lower tolerance=.",
        )
    table.note_rows("Left out for having no length", np.setdiff1d(rows, rows[part]))
    rows = rows[part]
    lengths = line_lengths(pieces, crs) + np.finfo(float).tiny
    share = lengths / np.bincount(rows, lengths)[rows]
    repeated = _repeated(table, pieces, rows, travel, options)
    table.note_rows("Lines with a stretch that was drawn before, which is kept once", np.unique(rows[repeated]))
    pieces = pieces.take(np.flatnonzero(~repeated))
    rows = rows[~repeated]
    share = share[~repeated]

    end_points = pieces.points[np.column_stack([pieces.start[:-1], pieces.start[1:] - 1]).ravel()]
    ends, first_use = _number_points(end_points)
    links = Links(range(len(first_use)), ends[0::2], ends[1::2], rows, share, end_points[first_use], pieces, crs)
    table.notes.append("Nodes are the places where lines end or meet, numbered from 0.")
    return assemble(table, links, travel, options, columns_used)


def _only_lines(table: Table) -> Table:
    lineless = ~np.isin(np.arange(len(table)), line_parts(table)[1])
    geometry = np.asarray(table.geometry)[lineless]
    kinds = {"empty" if shape is None or shape.is_empty else shape.geom_type for shape in geometry}
    if lineless.all():
        hint = (
            " For the outlines of polygons, load their boundary." * (shapely.get_dimensions(geometry) == 2).any().item()
        )
        raise KspwloError(
            f"{table.label} has no lines, only: {', '.join(sorted(kinds))}. Give a layer of streets.{hint}"
        )
    return table.without(lineless, f"not lines but {', '.join(sorted(kinds))}")


def _welded(lines: Shapes, crs: str | None) -> Shapes:
    """The lines with exactly one spelling for each place, be it 180° or -180°."""
    points = lines.points.copy()
    degrees = in_degrees(crs)
    if degrees:
        points[points[:, 0] > 180, 0] -= 360
        points[points[:, 0] <= -180, 0] += 360
    vertex, first_use = _number_points(np.round(points, DEGREE_DECIMALS if degrees else OTHER_DECIMALS))
    return Shapes(lines.start, points[first_use[vertex]])


def _number_points(points: NDArray[np.float64]) -> tuple[Indices, Indices]:
    """A number for each point, equal for equal ones and counted in order of appearance, and where each appears."""
    group, rank = group_rows(list(points.T))
    first_use = np.flatnonzero(rank == 0)
    return np.argsort(group[first_use])[group], first_use


def _cut_at_junctions(lines: Shapes) -> tuple[Shapes, Indices]:
    """The stretches between line ends and shared vertices, and the line of each."""
    vertex = _number_points(lines.points)[0]
    line = np.repeat(np.arange(len(lines.start) - 1), np.diff(lines.start))
    moves = np.append(True, (vertex[1:] != vertex[:-1]) | (line[1:] != line[:-1]))
    keep = moves & (np.bincount(line[moves])[line] > 1)
    points = lines.points[keep]
    vertex = vertex[keep]
    line = line[keep]
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    # A street drawn once for each direction shares all its vertices, but only those with a third neighbour branch.
    steps = np.column_stack([vertex[:-1], vertex[1:]])[line[:-1] == line[1:]]
    steps.sort(axis=1)
    neighbours = np.bincount(steps[group_rows(list(steps.T))[1] == 0].ravel(), minlength=len(lines.points))
    cuts = np.flatnonzero((neighbours[vertex] != 2) | np.isin(vertex, vertex[is_end]))
    within = line[cuts[:-1]] == line[cuts[1:]]
    first = cuts[:-1][within]
    sizes = np.diff(cuts)[within] + 1
    start = np.append(0, np.cumsum(sizes))
    return Shapes(start, points[np.arange(start[-1]) + np.repeat(first - start[:-1], sizes)]), line[first]


def _repeated(table: Table, pieces: Shapes, rows: Indices, travel: Travel, options: Options) -> Mask:
    """Copies of earlier stretches, which would pass for alternatives to them. Another price makes another road."""
    priced = {table.find([key]) for key in ("weight", "cost", "traveltime", header_key(options.weight))} - {None}
    priced |= {*travel.reverse_costs, *travel.reverse_costs.values()}
    prices = [np.unique(table.texts(column), return_inverse=True)[1] for column in priced]
    alike = [values[rows] for values in (travel.along, travel.against, *prices)]
    return group_rows([line_hashes(pieces), *alike])[1] > 0


# Closing the small gaps that drawing by hand leaves between lines.


def close_gaps(lines: Shapes, crs: str | None, tolerance: float) -> tuple[Shapes, int]:
    """The lines with their ends moved by at most `tolerance` metres onto other lines, and how many moved.

    Ends that lie near each other meet first. An end that is still loose then joins the nearest other line.
    """
    points = lines.points.copy()
    ends = np.column_stack([lines.start[:-1], lines.start[1:] - 1]).ravel()
    # The projections take their centre from a network, for which the ends will do.
    frame = Network(range(len(ends)), [0], [1], {"length": [0]}, x=points[ends, 0], y=points[ends, 1], crs=crs)
    plane = to_plane(frame, points)
    vertex = group_rows(list(points.T))[0]

    anchor = _gather_ends(plane, vertex, ends, tolerance)
    moved = int((vertex[anchor] != vertex)[ends].sum())
    points = points[anchor]
    plane = plane[anchor]
    vertex = vertex[anchor]

    loose, segment, fraction = _nearest_segments(
        lines.start, plane, ends[np.bincount(vertex)[vertex[ends]] == 1], tolerance
    )
    if len(loose) == 0:
        return Shapes(lines.start, points), moved
    feet = from_plane(frame, plane[segment] + fraction[:, None] * (plane[segment + 1] - plane[segment]))
    at_vertex = np.minimum(fraction, 1 - fraction) < 1e-9
    feet[at_vertex] = points[segment + (fraction > 0.5)][at_vertex]
    points[loose] = feet
    order = np.lexsort((fraction, segment))
    start = lines.start + np.searchsorted(segment[order], lines.start)
    return Shapes(start, np.insert(points, segment[order] + 1, feet[order], axis=0)), moved + len(loose)


def _gather_ends(plane: Points, vertex: Indices, ends: Indices, tolerance: float) -> Indices:
    """For each point, the point whose place it takes. Busy junctions stay, so that no chain of ends drifts away."""
    _, first, uses = np.unique(vertex, return_index=True, return_counts=True)
    candidates = np.unique(vertex[ends])
    candidates = candidates[np.lexsort((first[candidates], -uses[candidates]))]
    tree = KDTree(plane[first[candidates]])
    leader = np.arange(len(candidates))
    settled = np.zeros(len(candidates), bool)
    for end in np.flatnonzero(tree.query(tree.data, k=2)[0][:, 1] <= tolerance):
        if not settled[end]:
            near = np.array(tree.query_ball_point(tree.data[end], tolerance))
            leader[near[~settled[near]]] = end
            settled[near] = True
    first[candidates] = first[candidates[leader]]
    return first[vertex]


def _nearest_segments(
    start: NDArray[np.int64], plane: Points, loose: Indices, tolerance: float
) -> tuple[Indices, Indices, NDArray[Any]]:
    """The loose ends with another line in reach, the first point of its nearest segment, and how far along that is."""
    line = np.repeat(np.arange(len(start) - 1), np.diff(start))
    firsts = np.flatnonzero((line[:-1] == line[1:]) & (plane[:-1] != plane[1:]).any(axis=1))
    tree = shapely.STRtree(shapely.linestrings(np.stack([plane[firsts], plane[firsts + 1]], axis=1)))
    which, found = tree.query(shapely.points(plane[loose]), predicate="dwithin", distance=tolerance)
    other_line = line[loose[which]] != line[firsts[found]]
    end = loose[which][other_line]
    segment = firsts[found][other_line]
    direction = plane[segment + 1] - plane[segment]
    offset = plane[end] - plane[segment]
    fraction = np.clip((offset * direction).sum(axis=1) / (direction**2).sum(axis=1), 0, 1)
    order = np.lexsort((np.hypot(*(offset - fraction[:, None] * direction).T), end))
    nearest = order[np.unique(end[order], return_index=True)[1]]
    return end[nearest], segment[nearest], fraction[nearest]
