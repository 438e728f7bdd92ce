"""Asking Overpass for a large area piece by piece. What has arrived is kept, so that a retry carries on."""

import gzip
import json
import math
import os
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from kspwlo import catalogue
from kspwlo.downloading.area import DownloadError, size_km, square_km_of
from kspwlo.downloading.overpass import Element
from kspwlo.downloading.service import Service, incomplete, kept_file, not_openstreetmap, osmnx_setting, server_says
from kspwlo.files.writing import replacing

OVERPASS_URL = "https://overpass-api.de/api"
PIECE_SQUARE_KM = {"drive": 250, "bike": 100, "walk": 100}
# What is declared for the smallest and the largest piece. A busy server admits only the queries that declare little.
MEBIBYTES = (16, 128)
SECONDS = (30, 180)
QUEUE_SECONDS = 30  # The server may hold a query back before it runs it.
MOST_HALVINGS = 6
KEPT_SECONDS = 24 * 3600
_TOO_HEAVY = ("out of memory", "timed out")
_SUFFIX = ".v1.json.gz"


class Piece(NamedTuple):
    """Part of an area, with the memory and time that its query declares."""

    area: Any
    mebibytes: int
    seconds: int
    halvings: int = 0

    def halves(self) -> list["Piece"]:
        """Each keeps the whole allowance, or it would be just as short of it."""
        return [self._replace(area=half, halvings=self.halvings + 1) for half in _strips(self.area, 2)]


class _TooHeavyError(DownloadError):
    """The server ran out of the memory or the time that was declared."""


class Answers:
    """The answers to one kind of query, on disk. `statements` gives the query for an area."""

    def __init__(self, what: str, statements: Callable[[Any], str]) -> None:
        self.what = what
        self.statements = statements
        self._files: list[Path] = []
        self._halved: list[Path] = []

    def fetch(self, pieces: list[Piece], server: Service) -> None:
        waiting = deque(pieces)
        while waiting:
            doing = f"Downloading {self.what}, piece {len(self._files) + 1} of {len(self._files) + len(waiting)}"
            piece = waiting.popleft()
            file = kept_file("pieces", self.statements(piece.area), _SUFFIX)
            if self._fetch_piece(piece, file, server, doing):
                self._files.append(file)
            else:
                waiting.extendleft(reversed(piece.halves()))

    def __iter__(self) -> Iterator[list[Element]]:
        """One piece at a time, since an answer takes ten times its size in memory."""
        return (json.loads(gzip.decompress(file.read_bytes())) for file in self._files)

    def discard(self) -> None:
        for file in self._files + self._halved:
            with suppress(OSError):
                file.unlink()

    def _fetch_piece(self, piece: Piece, file: Path, server: Service, doing: str) -> bool:
        """Whether the piece is now in `file`. If not, it has to be halved."""
        server.watcher.check_cancel()
        if _is_whole(file):
            return True
        mark = file.with_suffix(".halved")
        self._halved.append(mark)
        if mark.exists():
            return False
        query = f"[out:json][timeout:{piece.seconds}][maxsize:{piece.mebibytes * 2**20}];{self.statements(piece.area)}"
        patience = piece.seconds + QUEUE_SECONDS
        reply = server.ask(doing, patience, "POST", duplicate_window=piece.seconds, data={"data": query})
        try:
            elements = _elements(reply, server.host)
        except _TooHeavyError:
            if piece.halvings == MOST_HALVINGS:
                raise
            _keep(mark, b"")
            return False
        _keep(file, gzip.compress(json.dumps(elements).encode(), compresslevel=1))
        return True


def overpass_url() -> str:
    """OSMnx's setting ends in /api, and mirrors are published with /api/interpreter."""
    url: str = os.environ.get("KSPWLO_OVERPASS_URL") or osmnx_setting("overpass_url", OVERPASS_URL)
    return f"{url.strip().rstrip('/').removesuffix('/interpreter')}/interpreter"


def pieces_of(area: Any, mode: str) -> list[Piece]:
    # Overpass is asked for a piece's convex hull.
    share = square_km_of(area.convex_hull) / PIECE_SQUARE_KM[mode]
    if share > 1:
        short, long = sorted(size_km(area.bounds))
        # As many strips as make the pieces about square.
        strips = _strips(area, math.ceil(min(share, math.sqrt(share * long / short))))
        return [piece for strip in strips for piece in pieces_of(strip, mode)]
    mebibytes, seconds = (round(least + share * (most - least)) for least, most in (MEBIBYTES, SECONDS))
    return [Piece(area, mebibytes, seconds)]


def discard_old_pieces() -> None:
    """The map changes, so pieces of very different ages might not fit together."""
    for file in catalogue.cache_folder().with_name("pieces").glob("*"):
        with suppress(OSError):
            if time.time() - file.stat().st_mtime > KEPT_SECONDS:
                file.unlink()


def _strips(area: Any, count: int) -> list[Any]:
    """The area, cut across its longer side."""
    west, south, east, north = area.bounds
    width, height = size_km(area.bounds)
    low, high = (west, east) if width >= height else (south, north)
    strips = []
    for number in range(count):
        start, end = (low + (high - low) * cut / count for cut in (number, number + 1))
        box = shapely.box(start, south, end, north) if width >= height else shapely.box(west, start, east, end)
        polygons = [part for part in shapely.get_parts(area.intersection(box)) if part.area > 0]
        if polygons:
            strips.append(shapely.union_all(polygons))
    return strips


def _elements(reply: Any, host: str) -> list[Element]:
    if isinstance(reply, dict) and "remark" in reply:
        remark = str(reply["remark"])
        error = _TooHeavyError if any(words in remark for words in _TOO_HEAVY) else DownloadError
        raise error(f"The reply from {host} is incomplete.", "partial", server_says(remark))
    try:
        elements: list[Element] = list(reply["elements"])
        known = {(element["type"], element["id"]) for element in elements}
        ways = (element for element in elements if "geometry" not in element)
        is_whole = all(("node", node) in known for way in ways for node in way.get("nodes", ()))
    except (LookupError, TypeError):
        raise not_openstreetmap(host) from None
    if not is_whole:
        raise incomplete(host, "some streets lack their nodes")
    return elements


def _keep(file: Path, content: bytes) -> None:
    with suppress(OSError):  # `replacing` says why it cannot write.
        file.parent.mkdir(exist_ok=True)
    with replacing(file) as draft:
        draft.write_bytes(content)


def _is_whole(file: Path) -> bool:
    try:
        return bool(gzip.decompress(file.read_bytes()))
    except (OSError, EOFError, zlib.error):
        return False
