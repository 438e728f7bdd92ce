"""What marks a trip on a map: its ends, its stops and its bottlenecks."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from numpy.typing import NDArray

from kspwlo.display.captions import printable
from kspwlo.display.ends import end_label
from kspwlo.display.layout import Points
from kspwlo.display.layout.neighbourhood import MOST_MAIN_ENDS, main_ends
from kspwlo.display.palette import INK
from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.plot.canvas import SMALL_SIZE, Key
from kspwlo.plot.maps import path_of, points_of
from kspwlo.result import Result
from kspwlo.route import Route
from kspwlo.shapes import Shapes
from kspwlo.weak_points import bottlenecks_of
from kspwlo.weights import EdgeName, edge_numbers

AskedBottlenecks = bool | Iterable[EdgeName]

_DOTS: dict[str, dict[str, Any]] = {
    "sources": {"marker": "o", "markersize": 2.2, "color": INK, "markeredgewidth": 0, "linestyle": ""},
    "targets": {"marker": "o", "markersize": 3, "mfc": "white", "mec": INK, "markeredgewidth": 0.6, "linestyle": ""},
}
_STOP: dict[str, Any] = {"marker": "s", "markersize": 10, "mfc": "white", "mec": INK, "mew": 1.3, "linestyle": ""}
_BOTTLENECK_COLOUR = "#FFD21F"


def draw_ends(ax: Axes, result: Result) -> Points:
    """A or A1, A2 on sources, B on targets, dots where they are many, and stops by number. Returns what it lettered."""
    network, query = result.network, result.query
    for kind, nodes in _many_ends(result).items():
        ax.plot(*points_of(network, nodes).T, zorder=2.4, gid=kind, **_DOTS[kind])
    lettered = []
    for letter, asked, nodes in zip("AB", (query.sources, query.targets), main_ends(result), strict=True):
        is_numbered = _is_numbered(asked)
        for node in nodes:
            for point in points_of(network, [node]):
                ax.plot(*point, "o", markersize=16 if is_numbered else 11.5, color=INK, mec="white", zorder=6)
                _write(ax, point, end_label(letter, asked, node) if is_numbered else letter, "white", 6)
                lettered.append(point)
    for stop, numbers in stop_numbers(result).items():
        for point in points_of(network, [stop]):
            box = {"boxstyle": "square,pad=0.3", "facecolor": "white", "edgecolor": INK, "linewidth": 1.3}
            _write(ax, point, numbers, INK, 7, bbox=box, gid="stop")
            lettered.append(point)
    return np.reshape(lettered, (-1, 2))


def ends_taken(route: Route) -> str:
    """Such as "to B2", for the ends that `draw_ends` numbers."""
    ends = ("from", "A", route.query.sources, route.source), ("to", "B", route.query.targets, route.target)
    return " ".join(
        f"{word} {end_label(letter, asked, node)}" for word, letter, asked, node in ends if _is_numbered(asked)
    )


def _is_numbered(nodes: list[Any]) -> bool:
    return 1 < len(nodes) <= MOST_MAIN_ENDS


def stop_numbers(result: Result) -> dict[Any, str]:
    """For each stop its place in the order, or its places if the trip returns there."""
    numbers: dict[Any, list[str]] = {}
    for number, stop in enumerate(result.query.via, 1):
        numbers.setdefault(stop, []).append(str(number))
    return {stop: ", ".join(own) for stop, own in numbers.items()}


def _write(ax: Axes, point: Points, words: str, colour: str, zorder: float, **style: Any) -> None:
    style |= {"size": SMALL_SIZE, "weight": "bold", "ha": "center", "va": "center_baseline"}
    ax.text(point[0], point[1], words, color=colour, zorder=zorder, **style)


def _many_ends(result: Result) -> dict[str, list[Any]]:
    ends = {"sources": result.query.sources, "targets": result.query.targets}
    return {kind: nodes for kind, nodes in ends.items() if len(nodes) > MOST_MAIN_ENDS}


def end_keys(result: Result) -> list[Key]:
    """The marks of `draw_ends` that do not explain themselves."""
    keys = [Key(Line2D([], [], **_DOTS[kind]), f"{len(nodes):,} {kind}") for kind, nodes in _many_ends(result).items()]
    if stops := result.query.via:
        keys.append(Key(Line2D([], [], **_STOP), "stop" if len(stops) == 1 else "stops, in order"))
    return keys


def bottleneck_edges(result: Result, asked: AskedBottlenecks) -> NDArray[np.intp] | None:
    """The edges to mark, or None if none were asked for or the trip has no route."""
    if isinstance(asked, bool | np.bool_ | None):
        return np.array(bottlenecks_of(result.query), np.intp) if asked and result.routes else None
    if isinstance(asked, str) or not isinstance(asked, Iterable):
        raise KspwloError(f"bottlenecks is {show(asked)}; give True, or the edges that kspwlo.bottlenecks returned.")
    return edge_numbers(result.network, list(asked))


def draw_bottlenecks(ax: Axes, lines: Shapes, edges: NDArray[np.intp], width: float) -> None:
    """A band under the routes. Its dark rim shows in grey print too."""
    if not len(edges):
        return
    path = path_of(lines.take(edges))
    for colour, own_width, gid in ((INK, width + 1.2, None), (_BOTTLENECK_COLOUR, width, "bottlenecks")):
        band = PathPatch(path, fill=False, edgecolor=colour, lw=own_width, capstyle="round", joinstyle="round")
        band.set(zorder=2.3, gid=gid, in_layout=False)
        ax.add_artist(band)


def bottleneck_key(network: Network, edges: NDArray[np.intp]) -> Key:
    if not len(edges):
        return Key(Line2D([], [], linestyle=""), "no bottleneck")
    words = "bottleneck" if len(edges) == 1 else "bottlenecks"
    if "name" in network.text and (names := list(dict.fromkeys(filter(None, network.text["name"][edges])))):
        words = printable(f"{words}: {', '.join(names)}", 44)
    return Key(Line2D([], [], marker="o", markersize=8, mfc=_BOTTLENECK_COLOUR, mec=INK, mew=0.6, linestyle=""), words)
