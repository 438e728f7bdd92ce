"""OpenStreetMap extracts, `.osm.pbf` or `.osm`."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from kspwlo.errors import KspwloError, show
from kspwlo.files.unpacking import Source
from kspwlo.network import Network
from kspwlo.readers.options import Box, Options
from kspwlo.readers.osm import cutting
from kspwlo.readers.osm.access import Tags
from kspwlo.readers.osm.backdrop import (
    AREA_TAGS,
    COAST_TAG,
    RAILWAY_TAGS,
    Scenery,
    drain,
    extent_and_sea,
    is_scenery,
    joined,
)
from kspwlo.readers.osm.landmarks import LANDMARK_TAGS, landmarks_among
from kspwlo.readers.osm.lorries import NODE_KEYS
from kspwlo.readers.osm.restrictions import RESTRICTION_TYPES, Member, Restriction
from kspwlo.readers.osm.tags import WALKWAY_TAGS, Vertex
from kspwlo.readers.osm.ways import StreetBuilder

_OPL_NODE = re.compile(r"n(-?[0-9]+)x([-0-9.]*)y([-0-9.]*)")
_OPL_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_NOWHERE = (math.nan, math.nan)
# libosmium otherwise reads and formats some sixty blocks ahead, of a few megabytes each.
_SHORT_QUEUES = {f"OSMIUM_MAX_{queue}_QUEUE_SIZE": "3" for queue in ("INPUT", "OSMDATA", "OUTPUT", "WORK")}


def read_osm(source: Source, options: Options) -> Network:
    """The streets of an extract that are open to the mode, with its backdrop."""
    builder = StreetBuilder(options.mode or "drive")
    return read_extract(builder, source.path, options.name or source.stem, box=options.bbox)


def read_extract(
    builder: StreetBuilder, path: Path, name: str, *, box: Box | None = None, main_part_only: bool = False
) -> Network:
    """The network that `builder` makes of an extract's ways, barriers and restrictions, with its backdrop.

    With a `box`, streets end where they leave it, as in a download.
    """
    with tempfile.TemporaryDirectory(prefix="kspwlo-") as scratch:
        extract = _Extract.of(path, name, Path(scratch))
        if box:
            extract = extract.cut_to(box)
            builder.notes.append(f"Cut out of a larger file: the box {cutting.written(box)}.")
        with closing(extract.write_listing()) as steps:
            first = json.loads(next(steps))
            for relation, tags, members in first["restrictions"]:
                builder.add_restriction(relation, Restriction(tags, [Member(*member) for member in members]))
            for way, tags, vertices in _ways(Path(scratch, "streets.opl"), first["new_nodes"]):
                builder.add(tags, _within(box, vertices) if box else vertices, way)
            [rest] = map(json.loads, steps)
        scenery = Scenery()
        for tags, wkb in rest["areas"]:
            scenery.add_area(tags, shapely.from_wkb(wkb))
        for _, tags, vertices in _ways(Path(scratch, "outlines.opl"), rest["new_nodes"]):
            if is_scenery(tags):
                scenery.add_way(tags, np.array(list(vertices)).reshape(-1, 3)[:, 1:])
        for node, tags, lon, lat in _nodes(Path(scratch, "points.opl")):
            if box is None or _is_in(box, lon, lat):
                builder.add_node(node, tags)
                scenery.add_node(tags, lon, lat)
    if rest["incomplete"] > 0:
        builder.notes.append(
            f"Waters and parks not drawn because the file is clipped or unsorted: {rest['incomplete']}."
        )
    network = builder.build(name, main_part_only=main_part_only)
    area = shapely.box(*box) if box else None
    stated = shapely.box(*rest["box"]) if rest["box"] else area
    coast = joined(scenery.coast)
    extent, sea = extent_and_sea(network, coast, stated)
    if area is not None:
        scenery.trim(area)
    network.backdrop = scenery.backdrop(extent, sea)
    network.landmarks = landmarks_among(scenery.named, area)
    if not len(sea) and shapely.intersects(extent, coast).any():
        network.notes += ("The sea is not drawn, because the file's coastline is broken or incomplete.",)
    drain(network)
    return network


class _Extract(NamedTuple):
    """A file, as `listing.py` opens it."""

    path: str
    kind: str  # "pbf", "osm" or "opl"
    name: str
    folder: Path  # where the script works

    @classmethod
    def of(cls, path: Path, name: str, folder: Path) -> "_Extract":
        with path.open("rb") as file:
            kind = "pbf" if b"OSMHeader" in file.read(32) else "osm"
            file.seek(max(0, path.stat().st_size - 2000))
            ending = file.read()
        # Overpass ends an export that it could not finish with a remark, in a file that is otherwise sound.
        if kind == "osm" and (remark := re.search(rb"<remark>([^<]*error[^<]*)", ending)):
            raise _damaged(name, f"the server noted {show(remark[1].decode(errors='replace').strip())}")
        # On Windows libosmium opens only names in ASCII, so it works inside `folder`, whose path may hold the user's
        # name. Any other name is absolute, because it takes some relative ones for web addresses.
        if str(path.absolute()).isascii():
            return cls(str(path.absolute()), kind, name, folder)
        shutil.copyfile(path, folder / "extract")
        return cls("extract", kind, name, folder)

    def write_listing(self) -> Generator[bytes, None, None]:
        """The line of JSON that follows each of the script's two steps."""
        return self._run(
            "listing",
            street_keys=["highway", "route", *(key for key, _ in WALKWAY_TAGS)],
            obstacle_keys=["barrier", *NODE_KEYS],
            area_tags=AREA_TAGS,
            line_tags=[COAST_TAG, *RAILWAY_TAGS],
            landmark_tags=LANDMARK_TAGS,
            restriction_types=RESTRICTION_TYPES,
        )

    def cut_to(self, box: Box) -> "_Extract":
        def lines(objects: str) -> Iterator[bytes]:
            return self._run("objects", objects=objects, relation_types=["multipolygon", *RESTRICTION_TYPES])

        if box[0] < 180 < box[2]:
            raise KspwloError("bbox crosses the antimeridian. Take one side of it, or load the whole file.")
        stated = json.loads(b"".join(self._run("box")))
        may_hold_it = stated is None or cutting.overlap(box, stated)
        if not (may_hold_it and cutting.cut_out(lines, box, self.folder / "box.opl")):
            raise cutting.nothing_in(box, self.name, tuple(stated) if stated else cutting.extent_of(lines))
        return self._replace(path="box.opl", kind="opl")

    def _run(self, job: str, **arguments: Any) -> Generator[bytes, None, None]:
        """The lines that the script prints, as they come."""
        script = Path(__file__).with_name("listing.py")
        command = [sys.executable, "-P", str(script), job, self.path, self.kind, json.dumps(arguments)]
        with (self.folder / "errors.txt").open("w+b") as errors:
            with subprocess.Popen(
                command, cwd=self.folder, env=os.environ | (_SHORT_QUEUES if job == "objects" else {}),
                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors,
            ) as process:  # fmt: skip
                # A script that fails may leave half a line.
                yield from (line for line in process.stdout or () if line.endswith(b"\n"))
            if process.returncode:
                errors.seek(0)
                problem = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise _damaged(self.name, problem or "pyosmium crashed on it")


def _damaged(name: str, problem: str) -> KspwloError:
    return KspwloError(
        f"{name} cannot be read as OpenStreetMap data ({problem[:200]}). "
        "It may be damaged or incomplete: fetch it again."
    )


def _is_in(box: Box, lon: float, lat: float) -> bool:
    west, south, east, north = box
    return west <= lon <= east and south <= lat <= north


def _within(box: Box, vertices: Iterator[Vertex]) -> Iterator[Vertex]:
    return ((node, lon, lat) if _is_in(box, lon, lat) else (node, *_NOWHERE) for node, lon, lat in vertices)


def _nodes(listing: Path) -> Iterator[tuple[int, Tags, float, float]]:
    """From lines such as `n5 Tbarrier=gate x11 y48`."""
    with listing.open(encoding="utf-8", errors="replace", newline="\n") as lines:
        for line in lines:
            node, tags, x, y = line.split(" ")
            lon, lat = (float(x[1:]), float(y[1:])) if x != "x" else _NOWHERE
            yield int(node[1:]), _tags(tags[1:]), lon, lat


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
    return dict(map(_tag, text.split(",")))


@lru_cache(maxsize=8192)  # Most tags, such as highway=residential, recur.
def _tag(pair: str) -> tuple[str, str]:
    key, _, value = pair.partition("=")
    return key, _OPL_ESCAPE.sub(_unescaped, value) if "%" in value else value


def _unescaped(escape: re.Match[str]) -> str:
    code = int(escape[1], 16)
    return chr(code) if code <= sys.maxunicode and not 0xD800 <= code < 0xE000 else "\N{REPLACEMENT CHARACTER}"
