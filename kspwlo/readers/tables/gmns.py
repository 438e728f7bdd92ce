"""GMNS: `link.csv` has the edges, `node.csv` their places, `geometry.csv` their lines and `config.csv` the units."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, show
from kspwlo.files.delimited import header_key
from kspwlo.files.numerals import composed, is_missing, readings
from kspwlo.files.table import Table
from kspwlo.files.unpacking import Source
from kspwlo.network import Network
from kspwlo.readers.building import METRES_PER_UNIT, measure
from kspwlo.readers.options import Options
from kspwlo.readers.tables.assembly import Links, assemble
from kspwlo.readers.tables.edge_table import along_lines, read_ends, with_crs
from kspwlo.readers.tables.frames import read_csv, rows_of
from kspwlo.readers.tables.geometries import coordinates, with_geometry
from kspwlo.readers.tables.travel import UNITS, read_travel

_LENGTH_UNITS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), "metres"),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), "kilometres"),
    **dict.fromkeys(("ft", "foot", "feet"), "feet"),
    **dict.fromkeys(("mi", "mile", "miles"), "miles"),
}
_OTHER_USES = {"walk", "ped", "pedestrian", "bike", "bicycle", "bus", "transit", "rail", "railway", "aeroway"}
_SETTINGS = {"datasetname", "longlength", "speed", "crs"}
# A road is a little longer than the line drawn for it. A mile is far more than this to a kilometre.
MOST_LENGTH_RATIO = 1.25


def read_gmns(source: Source, options: Options) -> Network:
    if any(option is not None for option in (options.from_column, options.to_column, options.tolerance)):
        network = read_csv(source, options)
        network.notes += ("With from_column= or tolerance=, it was read as a plain table, without node.csv.",)
        return network
    table = _table(source, options, {"fromnodeid"})
    table = _without_other_traffic(table)
    config = _config(source, options)
    if options.name == source.stem:
        folder = source.archive.stem if source.archive else source.origin.absolute().parent.name
        options = options._replace(name=config.get("datasetname") or folder or source.stem)
    ends = [table.named("from_node_id"), table.named("to_node_id")]
    links = Links(*read_ends(table, *ends), np.arange(len(table)))
    places, zones = _read_nodes(source, options, table, links, ends)
    links = links._replace(zones=zones)
    table, used = _with_lines(source, options, table, places[np.column_stack([links.tail, links.head])])
    crs = config.get("crs")
    if crs:
        code = max(readings(crs).values(), default=None)  # A spreadsheet may have written 3735 as 3,735 or 3735.0.
        table.crs = crs if code is None else f"EPSG:{code:.15g}"
    links = with_crs(table, along_lines(table, links, places), options)
    length_column = table.find(["length"])
    metres, length_unit = _metres(table, length_column, links, config.get("longlength"))
    if metres is not None:
        links = links._replace(metres=metres)
        used = used | {length_column}
    directed = table.find(["directed"])
    if directed and options.oneway_column is None:
        cells = table.texts(directed)
        table = replace(table, frame=table.frame.assign(**{directed: np.where(cells == "", "true", cells)}))
    # dir_flag says from which end a line is drawn, which its nodes show. Some programs write 0 for two-way.
    if "0" not in table.texts(flag := table.find(["dirflag"])):
        used.add(flag)
    speed_unit = UNITS.get(header_key(config.get("speed", "")))
    if "speed" in config and speed_unit is None:
        raise KspwloError(f"config.csv gives speeds in {show(config['speed'])}. Write mph, kph or m/s there.")
    usual_unit = "mph" if length_unit in ("miles", "feet") else None
    travel = read_travel(table, options, one_way_by_default=True, speed_unit=speed_unit, usual_speed_unit=usual_unit)
    options = options._replace(weight=options.weight or "length")
    return assemble(table, links, travel, options, {*ends, *filter(None, used)})


def _table(source: Source, options: Options, marks: set[str]) -> Table:
    """The table whose header has one of these names."""
    return Table.from_rows(rows_of(source, options, lambda cells: not marks.isdisjoint(map(header_key, cells))))


def _without_other_traffic(table: Table) -> Table:
    """Leave out the footways, cycleways and tracks of a network that also has roads."""
    uses = [set(re.findall(r"\w+", cell.lower())) for cell in table.texts(table.find(["alloweduses"]))]
    is_for_others = np.array([bool(allowed) and allowed <= _OTHER_USES for allowed in uses], bool)
    if is_for_others.all():
        return table
    return table.without(is_for_others, "as their allowed_uses admit no car")


def _config(source: Source, options: Options) -> dict[str, str]:
    file = source.beside("config.csv")
    if file is None:
        return {}
    table = _table(file, options, _SETTINGS)
    return {key: text for key in _SETTINGS for text in table.texts(table.find([key]))[:1] if not is_missing(text)}


def _read_nodes(
    source: Source, options: Options, table: Table, links: Links, ends: list[str]
) -> tuple[NDArray[np.float64], NDArray[Any] | None]:
    """The place of each of the links' nodes, and its zone_id if any has one. A zone with a centroid keeps only that."""
    if len(table) == 0:
        raise KspwloError(f"{table.label} has no rows, so there is nothing to route on.")
    file = source.beside("node.csv")
    assert file is not None
    nodes = _table(file, options, {"xcoord"})
    id_column = nodes.named("node_id")
    ids, node_of_row, _ = read_ends(nodes, id_column, id_column)
    points = coordinates(nodes, [nodes.named("x_coord"), nodes.named("y_coord")])
    first_rows = np.unique(node_of_row, return_index=True)[1]
    places = points[first_rows]
    is_elsewhere = (places[node_of_row] != points).any(axis=1)
    if is_elsewhere.any():
        row = int(is_elsewhere.argmax())
        raise nodes.error(row, id_column, "an earlier line puts it somewhere else")
    position = {composed(str(node)): place for place, node in enumerate(ids)}
    found = np.array([position.get(composed(str(node)), -1) for node in links.nodes])
    is_unknown = found[np.column_stack([links.tail, links.head])] < 0
    if is_unknown.any():
        row, end = np.argwhere(is_unknown)[0]
        raise table.error(row, ends[end], f"{file.label} has no such node")
    unused = len(ids) - len(found)
    if unused:
        table.notes.append(f"Nodes left out for having no link: {unused:,}.")
    cells = nodes.texts(nodes.find(["zoneid"]))[first_rows[found]]
    zones = np.array(["" if is_missing(cell) else cell for cell in cells], object)
    types = nodes.texts(nodes.find(["nodetype"]))[first_rows[found]]
    is_centroid = np.array([text.lower() == "centroid" for text in types])
    with_centroid = set(zones[is_centroid])
    zones[~is_centroid & np.array([zone in with_centroid for zone in zones])] = ""
    return places[found], zones if any(zones) else None


def _with_lines(
    source: Source, options: Options, table: Table, end_places: NDArray[np.float64]
) -> tuple[Table, set[str | None]]:
    """A link's line is its own, else that of its `geometry_id`, else straight. Also returns the columns used."""
    table, used = with_geometry(table, options)
    lines: NDArray[Any] = np.full(len(table), None, object) if table.geometry is None else table.geometry
    id_column = table.find(["geometryid"])
    ids = table.texts(id_column)
    wanted = shapely.is_missing(lines) & (ids != "")
    if wanted.any() and (file := source.beside("geometry.csv")):
        shared = _table(file, options, {"geometryid"})
        shared = with_geometry(shared, Options(geometry_column="geometry"))[0]
        by_id = dict(zip(shared.texts(shared.named("geometry_id")), np.asarray(shared.geometry), strict=True))
        lines[wanted] = [by_id.get(key) for key in ids[wanted]]
    straight = shapely.is_missing(lines)
    table.note_rows("Drawn straight, as no geometry.csv has their geometry_id", np.flatnonzero(wanted & straight))
    lines = np.where(straight, shapely.linestrings(end_places), lines)
    return replace(table, geometry=lines), {*used, id_column}


def _metres(
    table: Table, column: str | None, links: Links, stated: str | None
) -> tuple[NDArray[np.float64] | None, str | None]:
    """The links' own lengths in metres, or None if nothing shows their unit; and the unit that the file uses."""
    assert links.shapes is not None
    lengths = np.full(len(table), np.nan) if column is None else table.numbers(column)
    if (lengths < 0).any():
        row = int((lengths < 0).argmax())
        raise table.error(row, str(column), "lengths cannot be negative")
    unit = _LENGTH_UNITS.get(header_key(stated))
    missing = np.isnan(lengths)
    if links.crs is None:
        if unit is None or missing.any():
            return None, unit
    else:
        measured = measure(links.shapes, links.crs)
        comparable = (lengths > 0) & (measured > 0)
        if comparable.any():
            unit = _evident_unit(table, float(np.median(measured[comparable] / lengths[comparable])), unit)
        if unit is None or missing.all():
            table.notes.append("length is measured along the lines, as the links give none in a known unit.")
            return measured, unit
        table.note_rows("Measured along their lines for want of a length", np.flatnonzero(missing))
        lengths = np.where(missing, measured / METRES_PER_UNIT[unit], lengths)
    if unit != "metres":
        table.notes.append(f"length was converted from {unit} to metres.")
    return lengths * METRES_PER_UNIT[unit], unit


def _evident_unit(table: Table, metres_per_unit: float, stated: str | None) -> str | None:
    ratios = {unit: metres / metres_per_unit for unit, metres in METRES_PER_UNIT.items()}
    fitting = next((unit for unit in ratios if 1 / MOST_LENGTH_RATIO < ratios[unit] < MOST_LENGTH_RATIO), None)
    if stated is not None and fitting is None:
        table.notes.append(f"In {stated}, as config.csv has it, lengths are {ratios[stated]:.3g} times their lines.")
    elif stated is not None and fitting != stated:
        table.notes.append(f"config.csv says that lengths are in {stated}, but the lines show them to be in {fitting}.")
    return fitting or stated
