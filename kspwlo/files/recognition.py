"""Telling a file's format by its content, and by its name only where the content cannot."""

import re
from enum import Enum

from kspwlo.errors import KspwloError, show
from kspwlo.files.decoding import decode_head
from kspwlo.files.delimited import header_key
from kspwlo.files.unpacking import Source


class Format(Enum):
    AUTHORS_GR = "a .gr file"
    CEDGE = "a .cedge file"
    CITY = "a saved city"
    CSV = "an edge table"
    DIMACS = "a DIMACS file"
    GEOJSON = "GeoJSON"
    GEOPACKAGE = "a GeoPackage"
    GMNS = "a GMNS network"
    GRAPHML = "GraphML"
    OSM_PBF = "an OpenStreetMap extract"
    OSM_XML = "OpenStreetMap XML"
    SHAPEFILE = "a shapefile"
    TNTP = "a TNTP file"


CITY_MARK = b"kspwlo city "
SHAPEFILE_MARK = b"\0\0\x27\x0a"
LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
KNOWN = "OpenStreetMap, GraphML, GeoPackage, shapefile, GeoJSON, CSV, GMNS, DIMACS, .cedge and TNTP"

_XML_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*>)*+", re.DOTALL)
_XML_ROOTS = {"osm": Format.OSM_XML, "graphml": Format.GRAPHML}
_BY_SUFFIX = {".gr": Format.DIMACS, ".cedge": Format.CEDGE, ".tntp": Format.TNTP}
_NOT_READ = {
    b"PAR1": "Parquet. Read it with pandas or GeoPandas, and load the DataFrame",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x80\x04\x95": "a pickle, which could run code. If you trust it, unpickle it yourself and load the graph",
    b"\x80\x05\x95": "a pickle, which could run code. If you trust it, unpickle it yourself and load the graph",
    b"%%MatrixMarket": "a Matrix Market file. Read it with scipy.io.mmread, and load the matrix",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
}


def recognise(source: Source, encoding: str | None = None) -> Format:
    head = source.head()
    if head.startswith(CITY_MARK):
        return Format.CITY
    if head.startswith(b"SQLite format 3\0"):
        return Format.GEOPACKAGE
    if head.startswith(SHAPEFILE_MARK):
        return Format.SHAPEFILE
    if head.startswith(b"\0\0") and b"OSMHeader" in head[:32]:
        return Format.OSM_PBF
    for mark, what in _NOT_READ.items():
        if head.startswith(mark):
            raise KspwloError(f"{source.label} is {what}.")
    if head[257:263] in (b"ustar\0", b"ustar "):
        raise KspwloError(f"{source.label} is a tar archive. Unpack it first.")
    text = decode_head(head, encoding).lstrip("\ufeff\x1e \t\r\n")
    if not text:
        raise KspwloError(f"{source.label} is empty. Check that it was saved or copied in full.")
    if len(re.findall("[\0-\x08\x0e-\x19]", text)) > 1 + len(text) / 50:
        raise KspwloError(
            f"{source.label} is damaged or in no known format. These can be read: {KNOWN}. "
            "Text in UTF-16 may need its encoding to be given."
        )
    return _text_format(source, text)


def _text_format(source: Source, text: str) -> Format:
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith(("#", "~"))]
    if any(line.upper().startswith(("<NUMBER OF ", "<END OF METADATA")) for line in lines[:20]):
        return Format.TNTP
    if (re.match(r"<[?!\w]", text) and source.suffix not in (".csv", ".tsv")) or text.startswith(("<?xml", "<!")):
        return _xml_format(source, text)
    if re.match(r'\{\s*["}]|\[\s*[{\]]', text) or source.suffix in (".json", ".geojson"):
        return Format.GEOJSON
    start = "\n".join([line for line in lines if not re.match(r"c\b", line, re.IGNORECASE)][:2])
    if re.match(r"p[ \t]+\w+[ \t]+\w+[ \t]+\d|a([ \t]+\d+){3}", start, re.IGNORECASE):
        return Format.DIMACS
    if re.fullmatch(r"d\n\d+\s+\d+", start, re.IGNORECASE):
        return Format.AUTHORS_GR
    if source.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix]
    if _is_gmns(source, text):
        return Format.GMNS
    return Format.CEDGE if _counts_edges(lines[:20]) else Format.CSV


def _is_gmns(source: Source, text: str) -> bool:
    if source.plain_name.lower() != "link.csv" or "fromnodeid" not in header_key(text):
        return False
    nodes = source.beside("node.csv")
    return nodes is not None and "xcoord" in header_key(decode_head(nodes.head()))


def _counts_edges(lines: list[str]) -> bool:
    """Whether these are rows of four numbers, the first of which counts from 0."""
    rows = (re.fullmatch(rf"{row}\s+\d+\s+\d+\s+[\d.]+", line) for row, line in enumerate(lines))
    return len(lines) > 1 and all(rows)


def _xml_format(source: Source, text: str) -> Format:
    prolog = _XML_PROLOG.match(text)
    rest = text[prolog.end() if prolog else 0 :]
    if rest.startswith("<!DOCTYPE"):
        raise KspwloError(
            f"{source.label} declares XML entities, which can grow without limit or open other files. "
            "Remove its DOCTYPE, or export it again."
        )
    root = re.match(r"<(?:[\w.-]+:)?([\w.-]+)", rest)
    if root and root[1] in _XML_ROOTS:
        return _XML_ROOTS[root[1]]
    if root and root[1].lower() == "html":
        raise KspwloError(f"{source.label} is a web page, not the data. Download the raw file.")
    kind = f"XML of the kind {show(root[1])}" if root else "damaged XML"
    raise KspwloError(f"{source.label} is {kind}. These can be read: {KNOWN}.")
