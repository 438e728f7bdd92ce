"""The options of `load` for files and tables, and the answers to wrong ones."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from kspwlo.errors import KspwloError, real_number, show
from kspwlo.readers.osm.tags import check_mode

Box = tuple[float, float, float, float]  # west, south, east and north, in degrees


class Options(NamedTuple):
    """What the caller says about a source. None leaves it to the reader."""

    name: str = "network"
    crs: Any = None
    directed: bool | None = None
    weight: str | None = None
    mode: str | None = None
    tolerance: float | None = None
    from_column: Any = None
    to_column: Any = None
    oneway_column: Any = None
    oneway_values: Any = None
    geometry_column: Any = None
    layer: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    bbox: Box | None = None


GRAPH_OPTIONS = ("name", "crs", "directed")
NETWORKX_OPTIONS = (*GRAPH_OPTIONS, "weight", "mode")
LAYER_OPTIONS = (*NETWORKX_OPTIONS, "tolerance", "from_column", "to_column", "oneway_column", "oneway_values")
FRAME_OPTIONS = (*LAYER_OPTIONS, "geometry_column")
TEXT_OPTIONS = (*FRAME_OPTIONS, "encoding", "separator", "decimal")

# What pandas, NetworkX, OSMnx and GIS programs call the same things.
_ELSEWHERE = {
    "from_column": ("source", "source_column", "from", "u", "columns"),
    "to_column": ("target", "target_column", "to", "v"),
    "oneway_column": ("oneway", "one_way", "direction"),
    "oneway_values": ("oneway_codes", "direction_values", "direction_codes", "directions"),
    "geometry_column": ("geometry", "wkt"),
    "weight": ("cost", "edge_attr", "weight_column", "length"),
    "tolerance": ("snap", "snapping", "snap_tolerance"),
    "separator": ("sep", "delimiter"),
    "crs": ("epsg", "srid", "projection"),
    "mode": ("network_type",),
    "bbox": ("box", "bounds", "bounding_box", "extent"),
    "directed": ("undirected", "bidirectional"),
}


def check_names(given: Mapping[str, Any], allowed: Collection[str], what: str) -> dict[str, Any]:
    """The options that have a value, or an error for one that `what` does not take."""
    meanings = {name: name for name in allowed}
    meanings |= {other: name for name in allowed for other in _ELSEWHERE.get(name, ())}
    for option, value in given.items():
        if option in allowed or (value is None and option in Options._fields):
            continue
        takes = f"The options here are: {', '.join(allowed)}."
        if option in Options._fields:
            raise KspwloError(f"{option}= does not apply to {what}. {takes}")
        close = difflib.get_close_matches(option.lower(), meanings, n=1)
        hint = f" Did you mean {show(meanings[close[0]])}?" if close else ""
        raise KspwloError(f"No option {show(option)} for {what}.{hint} {takes}")
    return {option: value for option, value in given.items() if value is not None}


def check_values(given: Mapping[str, Any]) -> Options:
    options = Options(**given)
    for option in ("name", "weight", "layer", "encoding", "separator", "decimal"):
        if not isinstance(given.get(option, ""), str):
            raise KspwloError(f"{option} is {show(given[option])}; it must be text in quotes.")
    if not isinstance(options.directed, bool | np.bool_ | None):
        raise KspwloError(f"directed is {show(options.directed)}; it must be True or False.")
    if options.mode is not None:
        check_mode(options.mode)
    return options._replace(
        bbox=None if options.bbox is None else check_box(options.bbox),
        directed=None if options.directed is None else bool(options.directed),
        tolerance=None if options.tolerance is None else real_number("tolerance", options.tolerance, 0, 10**6),
    )


def check_box(bbox: object) -> Box:
    """East is beyond 180 for a box across the antimeridian."""
    west, south, east, north = check_degrees("bbox", bbox, ("west", "south", "east", "north"))
    if west > 90 and east < -90:
        east += 360
    if west >= east or south >= north:
        raise KspwloError(f"bbox is {show(bbox)}, which is empty. The order is (west, south, east, north).")
    return west, south, east, north


def check_degrees(option: str, values: Any, names: tuple[str, ...]) -> list[float]:
    order = f"Give {option}=({', '.join(names)}) in degrees."
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(names):
        raise KspwloError(f"{option} is {show(values)}. {order}")
    limits = [90 if name in ("lat", "south", "north") else 3600 for name in names]
    try:
        return [
            real_number(name, value, -limit, limit) for name, value, limit in zip(names, values, limits, strict=True)
        ]
    except KspwloError as error:
        raise KspwloError(f"{error} {order}") from None
