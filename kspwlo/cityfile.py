"""The `.kspwlo` city format: all that a `Network` holds, as data that can never run code.

A file is the line `kspwlo city <version>` and then one gzip stream, whose checksum reveals damage. The stream
holds a line of JSON with the name, a line of JSON with ids, text and a list of blocks, and then the
blocks: little-endian arrays, one after another. Version 2 adds the blocks for forbidden turns and for
streets closed to through traffic. Version 3 adds the mode, the turns forbidden to lorries, and the spans of bridges
and tunnels, the landmarks, and the streets' other names.
"""

import gzip
import json
import os
import zlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, Note, Reason, note_of, show
from kspwlo.files.recognition import CITY_MARK
from kspwlo.files.writing import replacing
from kspwlo.network import Network
from kspwlo.network.connectivity import READ_AGAIN, travel_mode
from kspwlo.network.core import SPAN
from kspwlo.network.shapes import Shapes

SUFFIX = ".kspwlo"
VERSION = 3
MAX_BYTES = 4 * 10**9
# Cities pack about 3 to 10 times, so a file that claims far more is not one.
MAX_GROWTH = 500
ALWAYS_READ_BYTES = 50 * 10**6

# The column that a city gained when its mode's tags were first kept, and what those are.
_NEWER_TAGS = {
    "drive": ("maxheight", "limits for lorries"),
    "bike": ("comfort", 'cycle lanes and surfaces, from which "comfort" is worked out'),
}
# A file without "reasons" marks these notes by their beginnings alone, so the beginnings are part of its format.
_RELEASED_NOTES = {"Turn restrictions": "restrictions", "The name was matched to ": "matched-place"}
# Versions 1 and 2 have no mode. It shows in the speed, in m/s, that nine in ten of the streets stay below.
_SLOWER_THAN = {"walk": 2.5, "bike": 7.5}
_BLOCK_TYPES = {"<i4", "<i8", "<f8", "|b1", "|u1"}
_SPAN_FIELDS = ("edge", "start", "end")
_SIGNS_OF_DAMAGE = (
    ValueError, TypeError, LookupError, AttributeError, EOFError, OverflowError, RecursionError,
    gzip.BadGzipFile, zlib.error,
)  # fmt: skip


class DamagedCityError(KspwloError):
    """A city file was cut short or altered."""


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a network to a city file, which `kspwlo.load` reads quickly and whole.

    Parameters
    ----------
    network
        The network to keep or to pass on.
    path
        The file to write, usually ending in ".kspwlo". An older file is replaced only once the new one is complete.

    Notes
    -----
    A city file holds data only, up to 4 GB unpacked. Node ids and edge keys may be numbers, text, bytes, or tuples of
    these. A file from a newer kspwlo is refused.
    """
    blocks = _blocks_of(network)
    words = {}
    for column, values in network.text.items():
        codes: dict[str, int] = {}
        blocks[f"text/{column}"] = np.array([codes.setdefault(value, len(codes)) for value in values], "<i4")
        words[column] = list(codes)
    contents = {
        "nodes": network.nodes,
        "keys": network.keys.tolist(),
        "words": words,
        "weight": network.weight,
        "mode": network.mode,
        "crs": network.crs,
        "landmarks": network.landmarks,
        "street_aliases": network.street_aliases,
        "notes": network.notes,
        "reasons": [asdict(note.reason) if isinstance(note, Note) else None for note in network.notes],
        "attribution": network.attribution,
        "blocks": [[name, block.dtype.str, block.size] for name, block in blocks.items()],
    }
    if sum(block.nbytes for block in blocks.values()) > MAX_BYTES:
        raise KspwloError(
            f"{network.name} is beyond the {MAX_BYTES / 1e9:g} GB of a city file. Cut out a smaller area."
        )
    lines = [json.dumps(part, default=_encode_id, separators=(",", ":")) for part in ({"name": network.name}, contents)]
    with replacing(Path(path)) as draft, draft.open("xb") as file:
        file.write(b"%s%d\n" % (CITY_MARK, VERSION))
        with gzip.GzipFile("", "wb", 6, file, mtime=0) as stream:
            stream.write(("\n".join(lines) + "\n").encode())
            for block in blocks.values():
                stream.write(block.tobytes())
        file.flush()
        os.fsync(file.fileno())


def read(path: str | os.PathLike[str]) -> Network:
    """The network in a city file, or an error that says whether it is damaged or too new."""
    with _opened(Path(path)) as (name, stream):
        limit = min(MAX_BYTES, max(ALWAYS_READ_BYTES, MAX_GROWTH * Path(path).stat().st_size))
        contents = json.loads(stream.readline(limit))
        return _network_of(name, contents, _read_blocks(stream, contents["blocks"], limit))


def read_name(path: str | os.PathLike[str]) -> str:
    """The name of the network in a city file, without reading the rest."""
    with _opened(Path(path)) as (name, _):
        return name


@contextmanager
def _opened(path: Path) -> Iterator[tuple[str, gzip.GzipFile]]:
    try:
        with path.open("rb") as file:
            first_line = file.readline(40)
            version = int(first_line.removeprefix(CITY_MARK)) if first_line.startswith(CITY_MARK) else 0
            if version < 1:
                raise ValueError
            if version <= VERSION:
                with gzip.GzipFile(fileobj=file) as stream:
                    yield str(json.loads(stream.readline(2**16))["name"]), stream
                return
    except _SIGNS_OF_DAMAGE:
        raise DamagedCityError(f"{path} is damaged or is not a city file. Copy or build it again.") from None
    except OSError as error:
        raise KspwloError(f"Cannot read {path}: {error.strerror}.") from None
    raise KspwloError(
        f"{path} was written by a newer kspwlo (city format {version}; this one reads {VERSION}). Upgrade kspwlo."
    )


def _blocks_of(network: Network) -> dict[str, NDArray[Any]]:
    blocks = {"tail": network.tail, "head": network.head, "no_through": network.no_through}
    blocks |= {f"column/{column}": values for column, values in network.columns.items()}
    blocks |= {f"backdrop/{kind}": np.frombuffer(wkb, np.uint8) for kind, wkb in network.backdrop.items()}
    if network.forbidden_edges:
        blocks |= _sequence_blocks("forbidden", network.forbidden_edges)
    if network.forbidden_to_lorries:
        blocks |= _sequence_blocks("lorry", network.forbidden_to_lorries)
    for column, spans in network.spans.items():
        blocks |= {f"span_{field}/{column}": spans[field] for field in _SPAN_FIELDS}
    if network.local_only is not None:
        blocks["local_only"] = network.local_only
    if network.x is not None and network.y is not None:
        blocks |= {"x": network.x, "y": network.y}
        points = np.column_stack([network.x, network.y])
        if not np.array_equal(
            network.shapes.points, Shapes.straight(points[network.tail], points[network.head]).points
        ):
            blocks |= {"sizes": np.diff(network.shapes.start), "points": np.asarray(network.shapes.points, float)}
    return {name: block.astype(block.dtype.newbyteorder("<")) for name, block in blocks.items()}


def _sequence_blocks(name: str, sequences: tuple[tuple[int, ...], ...]) -> dict[str, NDArray[Any]]:
    return {
        f"{name}_sizes": np.array([len(edges) for edges in sequences], np.int32),
        f"{name}_edges": np.array([edge for edges in sequences for edge in edges], np.int32),
    }


def _sequences_in(blocks: dict[str, NDArray[Any]], name: str) -> list[Any]:
    if f"{name}_edges" not in blocks:
        return []
    *sequences, rest = np.split(blocks[f"{name}_edges"], np.cumsum(blocks[f"{name}_sizes"]))
    if len(rest):
        raise ValueError
    return sequences


def _spans_in(blocks: dict[str, NDArray[Any]], column: str) -> NDArray[Any]:
    spans = np.empty(len(blocks[f"span_edge/{column}"]), SPAN)
    for field in _SPAN_FIELDS:
        spans[field] = blocks[f"span_{field}/{column}"]
    return spans


def _mode_by_speeds(blocks: dict[str, NDArray[Any]]) -> str | None:
    """The mode of a city in version 1 or 2. Only a street map has classes of road. Ferries are too few to count."""
    if "text/highway" not in blocks:
        return None
    seconds = blocks.get("column/travel_time")
    if seconds is None or "column/length" not in blocks or not (seconds > 0).any():
        return "drive"
    speed = np.quantile(blocks["column/length"][seconds > 0] / seconds[seconds > 0], 0.9)
    return next((mode for mode, below in _SLOWER_THAN.items() if speed < below), "drive")


def _read_blocks(stream: gzip.GzipFile, listing: list[tuple[str, str, int]], limit: int) -> dict[str, NDArray[Any]]:
    if any(kind not in _BLOCK_TYPES or count < 0 for _, kind, count in listing):
        raise ValueError
    sizes = [np.dtype(kind).itemsize * count for _, kind, count in listing]
    if sum(sizes) > limit:
        raise ValueError
    blocks = {
        name: np.frombuffer(stream.read(size), kind, count)
        for (name, kind, count), size in zip(listing, sizes, strict=True)
    }
    if stream.read(1):  # Reaching the end also makes gzip compare the checksum.
        raise ValueError
    return blocks


def _network_of(name: str, contents: dict[str, Any], blocks: dict[str, NDArray[Any]]) -> Network:
    def group(prefix: str) -> dict[str, NDArray[Any]]:
        return {key.removeprefix(prefix): block for key, block in blocks.items() if key.startswith(prefix)}

    shapes = None
    if "points" in blocks:
        shapes = Shapes(np.concatenate([[0], np.cumsum(blocks["sizes"])]), blocks["points"].reshape(-1, 2))
        if blocks["sizes"].min() < 2 or shapes.start[-1] != len(shapes.points):
            raise ValueError
    network = Network(
        _decode_ids(contents["nodes"]),
        blocks["tail"],
        blocks["head"],
        group("column/"),
        weight=contents["weight"],
        keys=_decode_ids(contents["keys"]),
        text={column: np.array(contents["words"][column], object)[codes] for column, codes in group("text/").items()},
        x=blocks.get("x"),
        y=blocks.get("y"),
        crs=contents["crs"],
        shapes=shapes,
        no_through=blocks["no_through"],
        forbidden_edges=_sequences_in(blocks, "forbidden"),
        forbidden_to_lorries=_sequences_in(blocks, "lorry"),
        local_only=blocks.get("local_only"),
        spans={column: _spans_in(blocks, column) for column in group("span_edge/")},
        mode=contents["mode"] if "mode" in contents else _mode_by_speeds(blocks),
        backdrop={kind: block.tobytes() for kind, block in group("backdrop/").items()},
        landmarks=contents.get("landmarks", ()),
        street_aliases=contents.get("street_aliases"),
        name=name,
        notes=_notes_of(contents),
        attribution=contents["attribution"],
    )
    if "mode" not in contents:
        network.notes += _notes_on_lacking_tags(network)
    return network


def _notes_on_lacking_tags(network: Network) -> tuple[Note, ...]:
    """What a download or an extract in format 1 or 2 would gain by being read again."""
    # Graphs, layers and most bundled cities have this note. Reading them again would bring nothing.
    if not network.attribution or note_of(network.notes, "no-restrictions") or "highway" not in network.text:
        return ()
    column, tags = _NEWER_TAGS.get(travel_mode(network), ("", ""))
    if not column or column in network.text or column in network.columns:
        return ()
    return (Note(Reason("lacks-tags", f"{network.name} was saved before kspwlo kept {tags}.", READ_AGAIN)),)


def _notes_of(contents: dict[str, Any]) -> list[str]:
    if "reasons" in contents:
        pairs = zip(contents["notes"], contents["reasons"], strict=True)
        notes = [Note(Reason(**reason)) if reason else text for text, reason in pairs]
    else:
        notes = [_with_released_kind(text) for text in contents["notes"]]
    is_download_or_extract = note_of(notes, "restrictions") is not None
    if "mode" not in contents and is_download_or_extract:
        cause = "This city was saved before kspwlo read conditional signs, such as bans for certain hours."
        notes.append(Note(Reason("old-city", cause, READ_AGAIN)))
    return notes


def _with_released_kind(text: str) -> str:
    kinds = (kind for beginning, kind in _RELEASED_NOTES.items() if text.startswith(beginning))
    return Note(Reason(kind, text)) if (kind := next(kinds, None)) else text


def _encode_id(value: object) -> object:
    """What JSON lacks. Tuples need no mark: they become lists, and no id can be a list."""
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, frozenset):
        return {"set": sorted(value, key=repr)}
    raise KspwloError(
        f"A city file cannot hold {show(value)}, a {type(value).__name__}. "
        "Use numbers, text or tuples of them as node ids and edge keys."
    )


def _decode_ids(values: list[Any]) -> list[Hashable]:
    return [_decode_compound(value) if isinstance(value, list | dict) else value for value in values]


def _decode_compound(value: list[Any] | dict[str, Any]) -> Hashable:
    if isinstance(value, list):
        return tuple(_decode_ids(value))
    return bytes.fromhex(value["bytes"]) if "bytes" in value else frozenset(_decode_ids(value["set"]))
