"""Tables, be they DataFrames, text files or map layers: edges between named nodes, or lines that meet."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from kspwlo.errors import KspwloError, unknown_choice
from kspwlo.files import headers
from kspwlo.files.delimited import MOST_COLUMNS, Rows, header_key, read_rows
from kspwlo.files.map_layers import (
    _NOT_LINES,
    geojson_features,
    geopackage_table,
    shapefile_table,
)
from kspwlo.files.table import MOST_CELLS, Table, frame_table
from kspwlo.files.unpacking import Source
from kspwlo.network import Network
from kspwlo.readers.options import FRAME_OPTIONS, Options, check_names, check_values
from kspwlo.readers.tables.edge_columns import listed
from kspwlo.readers.tables.edge_table import ids_fit_lines, read_edge_table
from kspwlo.readers.tables.geometries import with_geometry
from kspwlo.readers.tables.lines import read_lines
from kspwlo.readers.tables.overture import with_overture_names, with_overture_rules, with_overture_speeds
from kspwlo.readers.tables.set_aside import ENDS, WARNING_KINDS
from kspwlo.readers.tables.travel import with_other_tags


def read_frame(frame: Any, **options: Any) -> Network:
    """The network in a DataFrame or GeoDataFrame, which is left as it is."""
    kind = type(frame).__name__
    chosen = check_values(check_names(options, FRAME_OPTIONS, f"a {kind}"))
    # OSMnx keeps u, v and key in the index.
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.assign(**{str(level): frame.index.get_level_values(level) for level in levels})
    return read_table(frame_table(frame, f"The {kind}", "row"), chosen)


def rows_of(source: Source, options: Options, is_header: Callable[[list[str]], bool]) -> Rows:
    spelling = {option: getattr(options, option) for option in ("encoding", "separator", "decimal")}
    return read_rows(source.path, is_header=is_header, label=source.label, **spelling)


def read_csv(source: Source, options: Options) -> Network:
    named = {header_key(name) for name in (options.from_column, options.geometry_column) if isinstance(name, str)}
    named = {key for key in named if not key.isdigit()}

    def is_header(cells: list[str]) -> bool:
        return named <= set(map(header_key, cells)) if named else headers.names_a_network(cells)

    rows = rows_of(source, options, is_header)
    if rows.has_header and options.from_column is None and _top_row_is_an_edge(rows):
        rows.has_header = False
    if not rows.has_header and len(rows.header) in (2, 3) and options.from_column is None:
        rows.header = ["from", "to", "weight"][: len(rows.header)]
        rows.notes.append(f"There is no header, so the columns were read as: {', '.join(rows.header)}.")
    return read_table(Table.from_rows(rows), options)


def _top_row_is_an_edge(rows: Rows) -> bool:
    """Two letters such as s and t may name the columns, but not if one of them is also a node."""
    letters = set(rows.header)
    if [len(name) for name in rows.header] != [1, 1]:
        return False
    return any(letters.intersection(row.cells) for row in rows)


def read_table(table: Table, options: Options) -> Network:
    if len(table) == 0:
        raise KspwloError(f"{table.label} has no rows, so there is nothing to route on.")
    is_layer = table.geometry is not None
    if is_layer and header_key(options.geometry_column) == "geometry" and table.find(["geometry"]) is None:
        options = options._replace(geometry_column=None)
    table = with_overture_speeds(with_overture_names(with_other_tags(table)))
    table, options = with_overture_rules(table, options)
    table, used = with_geometry(table, options)
    ends = _end_columns(table, options)
    if (
        ends
        and options.from_column is None
        and (is_layer or _may_be_streets(table, ends))
        and not ids_fit_lines(table, ends)
    ):
        table.notes.append(f"{ends[0]} and {ends[1]} do not name the ends of the lines, so shared vertices join them.")
        if not table.has_phrases(ends[0]):
            remedy = "To keep these ids, give from_column= and to_column=."
            _doubt_ids(table, ends, "they do not fit the ends of the lines", remedy)
        ends = []
    if ends and options.tolerance is not None and table.geometry is not None and options.from_column is None:
        table.notes.append(f"With tolerance=, lines are joined by their places, not by {ends[0]} and {ends[1]}.")
        _doubt_ids(table, ends, "a tolerance joins lines by their places", "To keep these ids, leave out tolerance=.")
        ends, used = [], used | set(ends)
    if ends and options.tolerance is not None:
        raise KspwloError(
            f"A tolerance joins lines, but in {table.label} node ids say what meets.",
            kind="needless-option",
            remedy="Leave out tolerance=.",
            option="tolerance",
        )
    if ends:
        return read_edge_table(table, ends, options, used, is_layer)
    if table.geometry is not None:
        return read_lines(table, options, used)
    raise KspwloError(
        f"{table.label} has no columns known as an edge's ends (such as source and target) or its line (wkt). "
        f"It has: {listed(table.columns)}.",
        kind="no-end-columns",
        remedy="Name them with from_column= and to_column=, or geometry_column=.",
        columns=table.columns,
    )


def _doubt_ids(table: Table, ends: list[str], why: str, remedy: str) -> None:
    cause = f"Set aside {ends[0]} and {ends[1]}, as {why}. The nodes are numbered anew, from 0."
    table.doubt(WARNING_KINDS[ENDS], cause, ends, remedy)


def _may_be_streets(table: Table, ends: list[str]) -> bool:
    """Whether from and to could be the names of cross streets, as in the files of many towns."""
    every_row_drawn = table.geometry is not None and not shapely.is_missing(table.geometry).any()
    return every_row_drawn and table.has_phrases(ends[0])


def _end_columns(table: Table, options: Options) -> list[str]:
    given = [options.from_column, options.to_column]
    if all(name is None for name in given):
        keys = headers.loose_ends(set(map(header_key, table.columns)))
        return table.find_group([*headers.ENDS, keys])
    if any(name is None for name in given):
        raise KspwloError(
            "The column of only one end is named.",
            kind="bad-end-columns",
            remedy="Give both from_column= and to_column=.",
        )
    ends = [table.named(name) for name in given]
    if ends[0] == ends[1]:
        raise KspwloError(
            f"The columns of the two ends both name {ends[0]}.",
            kind="bad-end-columns",
            remedy="Give the two ends of an edge as from_column= and to_column=.",
        )
    return ends


def read_geopackage(source: Source, options: Options) -> Network:
    return read_table(geopackage_table(source, lambda kinds: _choose_layer(source, kinds, options.layer)), options)


def read_shapefile(source: Source, options: Options) -> Network:
    return read_table(shapefile_table(source, options.encoding), options)


def _choose_layer(source: Source, kinds: dict[str, str], wanted: str | None) -> str:
    if wanted is not None:
        matches = [name for name in kinds if name.lower() == wanted.lower()]
        if not matches:
            raise unknown_choice("layer", wanted, kinds, f"{source.label} has")
        return matches[0]
    lines = [name for name, kind in kinds.items() if "LINE" in kind or kind.endswith("CURVE")]
    lines = lines or [name for name, kind in kinds.items() if kind.startswith("GEOM")]
    if len(lines) > 1:
        raise KspwloError(
            f"{source.label} has several layers of lines: {', '.join(lines)}.",
            kind="which-layer",
            remedy="Choose one with layer=.",
            layers=lines,
        )
    if not lines:
        others = f", only: {', '.join(kinds)}" if kinds else " (views are not read)"
        raise KspwloError(f"{source.label} has no layer of lines{others}. Export the streets as a layer of their own.")
    return lines[0]


def read_geojson(source: Source, options: Options) -> Network:
    notes: list[str] = []
    features, crs = geojson_features(source, options.encoding, notes, needs_crs=options.crs is None)
    geometry = np.full(len(features), None, object)
    properties = []
    for number, feature in enumerate(features):
        try:
            geometry[number] = _geometry(feature.get("geometry") if feature["type"] == "Feature" else feature)
            properties.append(_properties(feature))
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise KspwloError(
                f"{source.label}, feature {number + 1}: this is not GeoJSON. A line is written as "
                '{"type": "LineString", "coordinates": [[x, y], [x, y]]}.'
            ) from None
    names = {name for values in properties for name in values}
    if len(names) > MOST_COLUMNS or len(names) * len(features) > MOST_CELLS:
        raise KspwloError(
            f"{source.label} has {len(names):,} kinds of property, which is beyond the limit. Keep fewer."
        )
    frame = pd.DataFrame(properties, index=range(1, len(features) + 1), dtype=object)
    return read_table(Table(source.label, frame, "feature", geometry, crs, notes=notes), options)


def _geometry(shape: Any) -> Any:
    if shape is None:
        return None
    if shape["type"] in _NOT_LINES:
        # Only their kind is needed, for the note on what was left out.
        return shapely.Point(0, 0) if "Point" in shape["type"] else shapely.box(0, 0, 1, 1)
    if shape["type"] == "GeometryCollection":
        return shapely.GeometryCollection([_geometry(member) for member in shape["geometries"] if member])
    parts = {"LineString": [shape["coordinates"]], "MultiLineString": shape["coordinates"]}[shape["type"]]
    lines = [_line(part) for part in parts if len(part) > 1]
    return lines[0] if len(lines) == 1 else shapely.MultiLineString(lines)


def _line(positions: Any) -> Any:
    if not all(isinstance(position, list) and len(position) > 1 for position in positions):
        raise TypeError
    size = min(3, *map(len, positions))
    points = np.array([position[:size] for position in positions], np.float64).reshape(len(positions), size)
    with np.errstate(invalid="ignore"):
        return shapely.linestrings(points)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    values = dict(feature.get("properties") or {})
    # osmtogeojson nests OpenStreetMap's tags.
    return values.pop("tags") | values if isinstance(values.get("tags"), dict) else values
