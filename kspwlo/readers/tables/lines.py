"""Map layers of lines, which meet wherever they share a vertex."""

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError
from kspwlo.geo.projection import in_degrees, line_lengths
from kspwlo.network import Network
from kspwlo.readers.arcs import Indices, Mask, group_rows, line_hashes
from kspwlo.readers.georeference import settle_crs
from kspwlo.readers.options import Options
from kspwlo.readers.tables.assembly import Links, assemble
from kspwlo.readers.tables.gaps import close_gaps
from kspwlo.readers.tables.geometries import line_parts
from kspwlo.readers.tables.table import Table
from kspwlo.readers.tables.travel import Travel, read_travel
from kspwlo.readers.text.delimited import header_key
from kspwlo.shapes import Shapes

# Vertices that differ only past these decimals, a tenth of a millimetre or less, are one.
DEGREE_DECIMALS, OTHER_DECIMALS = 9, 6


def read_lines(table: Table, options: Options, columns_used: set[str]) -> Network:
    table = _only_lines(table)
    travel = read_travel(table, options, one_way_by_default=False)
    parts, rows = line_parts(table)
    open_parts = np.flatnonzero((travel.along + travel.against)[rows] > 0)
    if len(open_parts) == 0:
        raise KspwloError(f"{table.label} has no line that may be travelled. {' '.join(table.notes)}")
    parts, rows = parts.take(open_parts), rows[open_parts]
    crs = settle_crs(table.label, parts, options.crs, table.crs, table.notes)
    parts = _welded(parts, crs)
    if options.tolerance:
        parts, moved = close_gaps(parts, crs, options.tolerance)
        table.notes.append(
            f"Line ends moved by up to {options.tolerance:g}{' m' * bool(crs)} to meet a line: {moved:,}."
        )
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
    pieces, rows, share = pieces.take(np.flatnonzero(~repeated)), rows[~repeated], share[~repeated]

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
    if degrees := in_degrees(crs):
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
    points, vertex, line = lines.points[keep], vertex[keep], line[keep]
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    # A street drawn once for each direction shares all its vertices, but only those with a third neighbour branch.
    steps = np.column_stack([vertex[:-1], vertex[1:]])[line[:-1] == line[1:]]
    steps.sort(axis=1)
    neighbours = np.bincount(steps[group_rows(list(steps.T))[1] == 0].ravel(), minlength=len(lines.points))
    cuts = np.flatnonzero((neighbours[vertex] != 2) | np.isin(vertex, vertex[is_end]))
    within = line[cuts[:-1]] == line[cuts[1:]]
    first, sizes = cuts[:-1][within], np.diff(cuts)[within] + 1
    start = np.append(0, np.cumsum(sizes))
    return Shapes(start, points[np.arange(start[-1]) + np.repeat(first - start[:-1], sizes)]), line[first]


def _repeated(table: Table, pieces: Shapes, rows: Indices, travel: Travel, options: Options) -> Mask:
    """Copies of earlier stretches, which would pass for alternatives to them. Another price makes another road."""
    priced = {table.find([key]) for key in ("weight", "cost", "traveltime", header_key(options.weight))} - {None}
    priced |= {*travel.reverse_costs, *travel.reverse_costs.values()}
    prices = [np.unique(table.texts(column), return_inverse=True)[1] for column in priced]
    alike = [values[rows] for values in (travel.along, travel.against, *prices)]
    return group_rows([line_hashes(pieces), *alike])[1] > 0
