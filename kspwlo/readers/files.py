"""Any network file: unpacked, recognised, and handed to its reader."""

import importlib
import os
import re
from pathlib import Path
from typing import Any

from kspwlo import cityfile
from kspwlo.errors import KspwloError, unknown_choice
from kspwlo.files.recognition import KNOWN, Format, recognise
from kspwlo.files.unpacking import Source, opened, plain_name
from kspwlo.network import Network
from kspwlo.network.core import renamed
from kspwlo.readers.options import (
    GRAPH_OPTIONS,
    LAYER_OPTIONS,
    NETWORKX_OPTIONS,
    TEXT_OPTIONS,
    check_names,
    check_values,
)

# Each reader takes a `Source` and `Options`. They are imported on use: a DIMACS file should not wait for GDAL.
_READERS = {
    Format.AUTHORS_GR: ("research", "read_authors_gr", GRAPH_OPTIONS),
    Format.CEDGE: ("research", "read_cedge", GRAPH_OPTIONS),
    Format.CSV: ("tables.frames", "read_csv", TEXT_OPTIONS),
    Format.DIMACS: ("research", "read_dimacs", GRAPH_OPTIONS),
    Format.GEOJSON: ("tables.frames", "read_geojson", (*LAYER_OPTIONS, "encoding")),
    Format.GEOPACKAGE: ("tables.frames", "read_geopackage", (*LAYER_OPTIONS, "layer")),
    Format.GMNS: ("tables.gmns", "read_gmns", TEXT_OPTIONS),
    Format.GRAPHML: ("graphs.graphml", "read_graphml", NETWORKX_OPTIONS),
    Format.OSM_PBF: ("osm.extract", "read_osm", ("mode", "bbox", "name")),
    Format.OSM_XML: ("osm.extract", "read_osm", ("mode", "bbox", "name")),
    Format.SHAPEFILE: ("tables.frames", "read_shapefile", (*LAYER_OPTIONS, "encoding")),
    Format.TNTP: ("research", "read_tntp", (*GRAPH_OPTIONS, "weight")),
}
# Files that only go with another, and that other's name.
_COMPANIONS = {
    r"\.(shx|dbf|prj|cpg)$": ".shp",
    r"\.co$": ".gr",
    r"\.cnode$": ".cedge",
    r"_(nodes?|trips|flow)\.tntp$": "_net.tntp",
}
_NETWORK_NAMES = (r"\.(shp|gpkg|graphml|osm|pbf|gr|cedge|geojson|kspwlo)$|net\.tntp$", r"\.(csv|tsv|json)$", "")
_SHAPE_TYPES_OF_LINES = (b"\x03", b"\x0d", b"\x17")


def read_file(path: str | os.PathLike[str], **options: Any) -> Network:
    """The network in a file of any known format, or in a folder or zip file that holds one."""
    path = Path(path)
    if path.is_dir():
        path /= _choose(path.name, _files_in(path), options, None)
    with opened(path) as source:
        notes: list[str] = []
        if source.is_zip():
            source = _open_archive(source, options, notes)
        source = _main_file(source)
        network = _read(source, recognise(source, options.get("encoding")), options)
    network.notes += tuple(notes)
    return network


def _read(source: Source, format: Format, options: dict[str, Any]) -> Network:
    what = f"{source.label}, which is {format.value}"
    if format is Format.CITY:
        name = check_names(options, ("name",), what).get("name")
        city = cityfile.read(source.path)
        return renamed(city, str(name or city.name))
    module, function, allowed = _READERS[format]
    chosen = check_values({"name": source.stem} | check_names(options, allowed, what))
    return getattr(importlib.import_module(f"kspwlo.readers.{module}"), function)(source, chosen)


def _files_in(folder: Path) -> list[str]:
    try:
        return sorted(path.name for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise KspwloError(f"Cannot read {folder}: {error.strerror}.") from error


def _open_archive(archive: Source, options: dict[str, Any], notes: list[str]) -> Source:
    members = archive.members()
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise KspwloError(f"{archive.label} is a workbook or another office document. Save the table as CSV.")
    member = archive.member(_choose(archive.label, members, options, archive))
    if member.is_zip():
        raise KspwloError(f"{member.label} is a zip file inside another. Unpack the outer one first.")
    if len(_candidates(members)) > 1:
        notes.append(f"Read {member.label}, and no other layer there.")
    return member


def is_gmns_folder(names: list[str]) -> bool:
    """Whether the one network among these files is a link.csv with its node.csv."""
    links = _gmns_links(names)
    return len(links) == 1 and links == _candidates(names)


def _candidates(names: list[str]) -> list[str]:
    for pattern in _NETWORK_NAMES:
        found = [name for name in names if re.search(pattern, plain_name(name).lower())]
        if found:
            return _gmns_links(found) or found
    return []


def _gmns_links(names: list[str]) -> list[str]:
    """Each link.csv with a node.csv beside it. The other tables there describe the same network."""
    paths = {(plain_name(Path(name).name).lower(), Path(name).parent): name for name in names}
    return [name for path, name in paths.items() if path[0] == "link.csv" and ("node.csv", path[1]) in paths]


def _choose(label: str, names: list[str], options: dict[str, Any], archive: Source | None) -> str:
    """The one network among these files. `layer` is taken out of `options` if it names a file."""
    candidates = _candidates(names)
    wanted = options.get("layer")
    if wanted is not None:
        for name in (*candidates, *names):
            plain = Path(plain_name(name))
            if str(wanted).lower() in (name.lower(), plain.name.lower(), plain.stem.lower()):
                if plain.suffix.lower() != ".gpkg" or len(candidates) > 1 or str(wanted).lower() != plain.stem.lower():
                    del options["layer"]
                return name
        if len(candidates) > 1:
            raise unknown_choice("layer", wanted, candidates, f"{label} has")
    if archive is not None and len(candidates) > 1:
        candidates = [name for name in candidates if _may_hold_lines(archive, name)] or candidates
    if not candidates:
        raise KspwloError(f"{label} holds no file. These can be read: {KNOWN}.")
    if len(candidates) > 1:
        listed = ", ".join(candidates[:20])
        if len(candidates) > 20:
            listed += ", ..."
        raise KspwloError(
            f"{label} holds several files that may be the network: {listed}.",
            kind="which-layer",
            remedy="Choose one with layer=.",
            layers=candidates,
        )
    return candidates[0]


def _may_hold_lines(archive: Source, name: str) -> bool:
    return not name.lower().endswith(".shp") or archive.member_head(name)[32:33] in _SHAPE_TYPES_OF_LINES


def _main_file(source: Source) -> Source:
    for pattern, ending in _COMPANIONS.items():
        name, is_companion = re.subn(pattern, ending, source.plain_name, flags=re.IGNORECASE)
        if is_companion:
            main = source.beside(name)
            if main:
                return main
            raise KspwloError(f"{source.label} holds no edges; it goes with {name}. Put that beside it and load it.")
    return source
