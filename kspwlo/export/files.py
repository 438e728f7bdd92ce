"""The formats by name, and the writing of a file in one of them."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from kspwlo.display.captions import Results, named_results
from kspwlo.display.strokes import OWN_ROUTE
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.export import data
from kspwlo.files.writing import replacing
from kspwlo.result import Counters, Result, Status
from kspwlo.search.route import Route, course_of, route_set_of


# Pictures and pages are imported on use: a CSV file should not wait for Matplotlib.
def _picture(format: str, results: dict[str, Result], **drawn: Any) -> bytes:
    from kspwlo.export.picture import picture

    return picture(results, format, **drawn)


def _page(results: dict[str, Result], **drawn: Any) -> bytes:
    from kspwlo.export.page import page

    return page(results, **drawn).encode("utf-8", "replace")


FORMATS: dict[str, Callable[..., bytes]] = {
    "geojson": data.geojson,
    "gpx": data.gpx,
    "gpkg": data.geopackage,
    "csv": data.csv,
    "png": partial(_picture, "png"),
    "svg": partial(_picture, "svg"),
    "pdf": partial(_picture, "pdf"),
    "html": _page,
}
_PICTURES = ("png", "svg", "pdf")
_ALSO_KNOWN_AS = {"json": "geojson", "geopackage": "gpkg", "htm": "html"}


def to_bytes(
    results: Results,
    format: str,
    *,
    own_route: Route | None = None,
    title: str | None = None,
    layers: Any = None,
    bottlenecks: Any = False,
    width: float | None = None,
) -> bytes:
    """Make what `save` would write, without writing a file.

    Parameters
    ----------
    results, format, own_route, title, layers, bottlenecks, width
        As for `save`.

    Returns
    -------
    bytes
        The contents of the file.
    """
    named = named_results(results)
    if own_route is not None:
        named = named_results(named | {OWN_ROUTE: _alone(own_route)})
    known = _known(format)
    if known in _PICTURES:
        return FORMATS[known](named, title=title, layers=layers, bottlenecks=bottlenecks, width=width)
    if known == "html":
        return FORMATS[known](named, title=title, layers=layers, bottlenecks=bottlenecks)
    if known in ("geojson", "gpkg"):
        return FORMATS[known](named, bottlenecks=bottlenecks)
    return FORMATS[known](named)


def check_own_route(route: object) -> None:
    if not isinstance(route, Route):
        raise KspwloError(f"own_route is {show(route)}; give a route, such as result.judge(path).route.")


def _alone(route: Route) -> Result:
    """A result with this route alone. Its stretch is still measured against the shortest path."""
    check_own_route(route)
    query = replace(route.query, algorithm=OWN_ROUTE, options={})
    course = course_of(route)
    routes = route_set_of(route).with_paths([(course.edges, route.cost)])
    return Result(query, course.weights, routes, Status.COMPLETE, query.theta, Counters())


def save(
    results: Results,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    own_route: Route | None = None,
    title: str | None = None,
    layers: Any = None,
    bottlenecks: Any = False,
    width: float | None = None,
) -> Path:
    """Write routes to a file, as data, a picture or a web page.

    GeoJSON, GPX and CSV are in longitude and latitude; a GeoPackage keeps the network's own CRS. A trip with
    several ends or with stops gets a point for each, except in CSV. GeoJSON and a GeoPackage also hold the areas, and
    the streets that are closed, slowed or bottlenecks, each with its `role`.

    Parameters
    ----------
    results
        A result of `kspwlo.solve`, or a mapping of names to results such as `kspwlo.compare` returns.
    path
        The file to write. An older file is replaced, but never a GeoPackage that holds other layers. A failure leaves
        the older file as it was.
    format
        "geojson", "gpx", "gpkg", "csv", "png", "svg", "pdf" or "html". By default the ending of `path` decides.
    own_route
        A further route to include as "Your route", such as the `route` of a verdict.
    title, layers
        For a picture or a web page, as for `kspwlo.plot.plot_result`.
    bottlenecks
        Likewise, and for GeoJSON and a GeoPackage too.
    width
        Of a picture, in inches.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Notes
    -----
    A GeoPackage has the areas and streets in the layers `route_areas` and `route_streets`. GPX has each route as a
    track, named by its main streets, and its directions as a GPX route of the same name. The licence of an
    OpenStreetMap city is in `attribution` and `license`, in GPX's copyright, or in the last two columns of a CSV file.

    A network without coordinates is laid out from its edges. Beyond 100,000 edges, only the routes' neighbourhood is.
    """
    target = Path(path).expanduser()
    drawn: dict[str, Any] = {"title": title, "layers": layers, "bottlenecks": bottlenecks, "width": width}
    contents = to_bytes(results, format or format_of(target), own_route=own_route, **drawn)
    check_destination(target)
    with replacing(target) as draft:
        draft.write_bytes(contents)
    return target


def format_of(path: Path) -> str:
    if not path.suffix:
        raise KspwloError(f"{show(path.name)} has no suffix to tell its format. Add one of: .{', .'.join(FORMATS)}.")
    return _known(path.suffix)


def check_destination(path: Path) -> None:
    if path.is_dir():
        raise KspwloError(f"{path} is a folder. Name a file to write.")
    if not path.parent.is_dir():
        raise KspwloError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")
    if path.is_file() and (others := sorted(set(data.layers_of(path)) - {data.LAYER, *data.SCENE_LAYERS})):
        raise KspwloError(
            f"{path} holds other layers ({show(', '.join(others))}), which would be lost. Choose a new name."
        )


def _known(format: object) -> str:
    name = str(format).lower().removeprefix(".")
    name = _ALSO_KNOWN_AS.get(name, name)
    if name not in FORMATS:
        raise unknown_choice("format", name, FORMATS)
    return name
