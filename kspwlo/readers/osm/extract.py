"""OpenStreetMap extracts, `.osm.pbf` or `.osm`."""

import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from kspwlo.errors import KspwloError, show
from kspwlo.files.unpacking import Source
from kspwlo.network import Network
from kspwlo.readers.options import Options
from kspwlo.readers.osm.access import Tags
from kspwlo.readers.osm.backdrop import AREA_TAGS, COAST_TAG, RAILWAY_TAGS, Scenery, drain, extent_and_sea, joined
from kspwlo.readers.osm.lorries import NODE_KEYS
from kspwlo.readers.osm.restrictions import RESTRICTION_TYPES, Member, Restriction
from kspwlo.readers.osm.tags import WALKWAY_TAGS, Vertex
from kspwlo.readers.osm.ways import StreetBuilder

_OPL_NODE = re.compile(r"n(-?[0-9]+)x([-0-9.]*)y([-0-9.]*)")
_OPL_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_NOWHERE = (math.nan, math.nan)


def read_osm(source: Source, options: Options) -> Network:
    """The streets of an extract that are open to the mode, with its backdrop."""
    return read_extract(StreetBuilder(options.mode or "drive"), source.path, options.name or source.stem)


def read_extract(builder: StreetBuilder, path: Path, name: str, *, main_part_only: bool = False) -> Network:
    """The network that `builder` makes of an extract's ways, barriers and restrictions, with its backdrop."""
    with tempfile.TemporaryDirectory(prefix="kspwlo-") as scratch:
        problem = _write_listing(path, scratch)
        if problem:
            raise KspwloError(
                f"{name} cannot be read as OpenStreetMap data ({problem[:200]}). "
                "It may be damaged or incomplete: fetch it again."
            )
        rest = json.loads(Path(scratch, "rest.json").read_bytes())
        for relation, tags, members in rest["restrictions"]:
            builder.add_restriction(relation, Restriction(tags, [Member(*member) for member in members]))
        for way, tags, vertices in _ways(Path(scratch, "streets.opl"), rest["new_nodes"]):
            builder.add(tags, vertices, way)
        scenery = Scenery([(tags, shapely.from_wkb(wkb)) for tags, wkb in rest["areas"]])
        for _, tags, vertices in _ways(Path(scratch, "outlines.opl"), rest["new_nodes"]):
            scenery.add_way(tags, np.array(list(vertices)).reshape(-1, 3)[:, 1:])
    for tags, lon, lat in rest["places"]:
        scenery.add_node(tags, lon, lat)
    for node, tags in rest["obstacles"]:
        builder.add_node(node, tags)
    if rest["incomplete"] > 0:
        builder.notes.append(
            f"Waters and parks not drawn because the file is clipped or unsorted: {rest['incomplete']}."
        )
    network = builder.build(name, main_part_only=main_part_only)
    stated = shapely.box(*rest["box"]) if rest["box"] else None
    coast = joined(scenery.coast)
    extent, sea = extent_and_sea(network, coast, stated)
    network.backdrop = scenery.backdrop(extent, sea)
    if not len(sea) and shapely.intersects(extent, coast).any():
        network.notes += ("The sea is not drawn, because the file's coastline is broken or incomplete.",)
    drain(network)
    return network


def _write_listing(path: Path, folder: str) -> str | None:
    """Run `listing.py`, and say what is wrong with the file, if anything."""
    with path.open("rb") as file:
        kind = "pbf" if b"OSMHeader" in file.read(32) else "osm"
        file.seek(max(0, path.stat().st_size - 2000))
        ending = file.read()
    # Overpass ends an export that it could not finish with a remark, in a file that is otherwise sound.
    if kind == "osm" and (remark := re.search(rb"<remark>([^<]*error[^<]*)", ending)):
        return f"the server noted {show(remark[1].decode(errors='replace').strip())}"
    script = Path(__file__).with_name("listing.py")
    # On Windows libosmium opens only names in ASCII, so it works inside `folder`, whose path may hold the user's name.
    # Any other name is absolute, because it takes some relative ones for web addresses.
    name = str(path.absolute())
    if not name.isascii():
        name = "extract"
        shutil.copyfile(path, Path(folder, name))
    wanted = {
        "street_keys": ["highway", "route", *(key for key, _ in WALKWAY_TAGS)],
        "obstacle_keys": ["barrier", *NODE_KEYS],
        "area_tags": AREA_TAGS,
        "line_tags": [COAST_TAG, *RAILWAY_TAGS],
        "restriction_types": RESTRICTION_TYPES,
    }
    command = [sys.executable, "-P", str(script), name, kind, ".", json.dumps(wanted)]
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if done.returncode == 0:
        return None
    reason = json.loads(done.stdout) if done.stdout.startswith('"') else done.stderr.strip().rpartition("\n")[2]
    return reason.strip() or "pyosmium crashed on it"


def _ways(listing: Path, new_nodes: dict[str, Any]) -> Iterator[tuple[int, Tags, Iterator[Vertex]]]:
    """The id, tags and vertices of each way, once, from lines such as `w1 Thighway=path Nn5x11y48,n6x11.1y48`."""
    seen = set()
    with listing.open(encoding="utf-8", errors="replace", newline="\n") as lines:
        for line in lines:
            way, tags, nodes = line.split(" ")
            if way not in seen:
                seen.add(way)
                yield int(way[1:]), _tags(tags[1:]), _vertices(nodes, new_nodes)


def _vertices(nodes: str, new_nodes: dict[str, Any]) -> Iterator[Vertex]:
    for node, lon, lat in _OPL_NODE.findall(nodes):
        x, y = (float(lon), float(lat)) if lon else new_nodes.get(node, _NOWHERE)
        yield int(node), x, y


def _tags(text: str) -> Tags:
    pairs = (pair.partition("=") for pair in text.split(","))
    return {key: _OPL_ESCAPE.sub(_unescaped, value) if "%" in value else value for key, _, value in pairs}


def _unescaped(escape: re.Match[str]) -> str:
    code = int(escape[1], 16)
    return chr(code) if code <= sys.maxunicode and not 0xD800 <= code < 0xE000 else "\N{REPLACEMENT CHARACTER}"
