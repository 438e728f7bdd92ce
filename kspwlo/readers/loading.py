"""`load`: one door for names, files, graphs and tables."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from kspwlo import catalogue, cityfile
from kspwlo.downloading import paper_networks
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.network.core import NetworkFile, renamed
from kspwlo.readers.files import read_file
from kspwlo.readers.options import NETWORKX_OPTIONS, check_names, check_values


def load(source: Any, **options: Any) -> Network:
    """Get a network from a city's name, a file, a graph, a table or a sparse matrix.

    Parameters
    ----------
    source
        The name of a city, the path of a file, a NetworkX or OSMnx graph, a DataFrame or GeoDataFrame, a SciPy sparse
        matrix or array with the weight from node `i` to node `j` at `[i, j]`, or a `Network`.
        A name is tried as an existing path, then as a bundled city, then in the folders of `KSPWLO_DATA`, then in the
        cache. Files are recognised by their content, compressed or not.
    **options
        What the source leaves open, such as `crs`, `mode`, `layer`, `directed`, `weight` and `name`. The manual's page
        on formats lists them all. One that does not apply is refused, with a list of those that do.
        `bbox=(west, south, east, north)`, in degrees, reads just that part of an OpenStreetMap extract.

    Returns
    -------
    Network
        Its `Network.summary` tells what was assumed or left out.

    Notes
    -----
    These rules settle rare cases:

    - A download of "Helsinki" takes over the name "helsinki-drive". The bundled city is then "helsinki-drive.kspwlo".
    - In a table, ids become numbers if all are whole numbers. Text such as "nan" or "NULL" is an empty cell. The
      columns `length`, `travel_time`, `weight`, `cost`, `distance` and `time` get just these spellings.
    - A CSV file with lines is a two-way map if its ends are called like `node_A` and `node_B`, or if it has 50 nodes or
      more and would fall apart with one-way rows. A two-way row gets no second way back if the table has one.
    - A speed is believed from 1 to 400 km/h. A row with any other takes that of its class, or 30 km/h. Speeds give a
      `travel_time` only if the lines have a CRS and the table has none of its own.
    - A layer's lines are measured in its projection if that is true to 1 %, and else on the ellipsoid. `tolerance`
      first joins ends that lie near each other, and then each loose end to the nearest other line.
    - A graph's coordinates come from `x` and `y`, `lon` and `lat`, `pos`, or its edges' `geometry`. Up to a quarter of
      the nodes may have none. In GraphML from igraph, the ids are the vertices' `name`, if each has its own.
    - A sparse matrix has an edge for each stored entry, even a zero. Repeated entries are added up.
    - In GMNS, a zone with a `centroid` keeps only that node. Speeds of no stated unit are in mph if lengths are in
      miles or feet. With `from_column` or `tolerance`, `link.csv` is read alone, as an edge table.
    - An extract's way is cut where the file lacks its nodes, and a broken coastline gives no sea.

    Examples
    --------
    >>> load("paper-example").nodes
    ('s', 'n1', 'n2', 'n3', 'n4', 'n5', 't')
    """
    if isinstance(source, Network):
        return _finished(source, options)
    if isinstance(source, str | os.PathLike):
        return _load_named(os.fsdecode(source), options)
    if _is_a(source, "networkx", "Graph"):
        from kspwlo.readers.graphs.networkx_graphs import read_graph

        return read_graph(source, **check_names(options, NETWORKX_OPTIONS, "a graph"))
    if _is_a(source, "pandas", "DataFrame"):
        from kspwlo.readers.tables.frames import read_frame

        return read_frame(source, **options)
    if _is_a(source, "scipy.sparse", "sparray") or _is_a(source, "scipy.sparse", "spmatrix"):
        from kspwlo.readers.graphs.sparse import read_matrix

        return read_matrix(source, check_values(check_names(options, ("name", "directed"), "a sparse matrix")))
    raise KspwloError(
        f"Cannot load a {type(source).__name__}. Give a city's name, a path, a NetworkX graph, a DataFrame or a SciPy "
        "sparse matrix; for a list of (u, v, weight), use Network.from_edges."
    )


def looks_like_file(name: str) -> bool:
    """Whether `name` is a file or is written like one, as opposed to a place such as "St. Gallen" or "Biel/Bienne"."""
    written_like_one = re.search(r"^[.~]*[/\\]|\w\.[a-z][a-z0-9]{1,7}$", name)
    return os.path.isfile(name) or written_like_one is not None  # noqa: PTH113


def _is_a(source: object, library: str, kind: str) -> bool:
    """`isinstance` without the import: no object can come from a library that is not loaded."""
    return isinstance(source, getattr(sys.modules.get(library), kind, ()))


def _load_named(name: str, options: dict[str, Any]) -> Network:
    # os.path, unlike pathlib, answers False for a name that no file could have.
    path = os.path.expanduser(name)  # noqa: PTH111
    if os.path.isfile(path):  # noqa: PTH113
        return _load_remembering(Path(path), options)
    city = catalogue.find_city(name)
    if city:
        return _load_city(city, options)
    paper = paper_networks.PAPER_NETWORKS.get(catalogue.city_name(name))
    if paper:
        network = paper_networks.fetch(paper)
        catalogue.store(network, catalogue.cache_folder() / (catalogue.city_name(name) + cityfile.SUFFIX))
        return _finished(network, options)
    if os.path.isdir(path):  # noqa: PTH112
        return _load_remembering(Path(path), options)
    raise _not_found(name)


def _load_city(city: catalogue.City, options: dict[str, Any]) -> Network:
    if city.name in paper_networks.PAPER_NETWORKS:
        options = {"name": city.label} | options
    try:
        if city.path.suffix == cityfile.SUFFIX:  # Its name is enough to find it again.
            return _load_file(city.path, options)
        return _load_remembering(city.path, options)
    except cityfile.DamagedCityError:
        if city.origin != "cache":
            raise
        raise cityfile.DamagedCityError(
            f"The cached city {show(city.name)} is damaged ({city.path}).",
            kind="damaged-city",
            remedy=f"Download or add it again to rebuild it, or drop it with `kspwlo cities remove {city.name}`.",
            name=city.name,
        ) from None


def _load_remembering(path: Path, options: dict[str, Any]) -> Network:
    network = _load_file(path, options)
    if options.get("bbox") is not None:  # It may be an array, which no scenario could store.
        options = options | {"bbox": list(map(float, options["bbox"]))}
    network.file = NetworkFile(str(path.resolve()), options)
    return network


def _load_file(path: Path, options: dict[str, Any]) -> Network:
    if path.suffix == cityfile.SUFFIX:
        return _finished(cityfile.read(path), options)
    return read_file(path, **options)


def _finished(network: Network, options: dict[str, Any]) -> Network:
    for option, value in options.items():
        if option != "name" and value is not None:
            raise KspwloError(f"{network.name} is a finished network, so {option}= cannot change it. Leave it out.")
    return renamed(network, str(options.get("name") or network.name))


def _not_found(name: str) -> KspwloError:
    if "://" in name:
        return KspwloError(f"{show(name)} is a web address. Save the file first, then load it by its path.")
    if os.sep in name or looks_like_file(name):
        return KspwloError(f"No file {show(name)}. Check the path; the working folder is {Path.cwd()}.")
    error = unknown_choice("city or file", name, [city.name for city in catalogue.list_cities()], "The cities are")
    remedy = f"To fetch a place from OpenStreetMap, use kspwlo.download({show(name)})."
    return KspwloError(error.reason.cause, kind="unknown-city", remedy=remedy, name=name)
