"""What marks a trip: its ends, stops and bottlenecks on a map, and the nodes and weights of a small graph."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import PathPatch
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from kspwlo.analysis.weak_points import bottlenecks_of
from kspwlo.display.captions import end_label, printable
from kspwlo.display.layout import Link, Points
from kspwlo.display.neighbourhood import MOST_MAIN_ENDS, main_ends
from kspwlo.display.palette import INK
from kspwlo.errors import KspwloError, show
from kspwlo.network import Network
from kspwlo.network.positions import node_positions
from kspwlo.network.shapes import Shapes
from kspwlo.network.spot import Spot, edge_number
from kspwlo.network.weights import EdgeName, edge_numbers
from kspwlo.plot.canvas import MUTED, SMALL_SIZE, TEXT_SIZE, Key, literal
from kspwlo.plot.maps import HALO, path_of, points_of
from kspwlo.result import Result
from kspwlo.search.route import Route

AskedBottlenecks = bool | Iterable[EdgeName]

_DOTS: dict[str, dict[str, Any]] = {
    "sources": {"marker": "o", "markersize": 2.2, "color": INK, "markeredgewidth": 0, "linestyle": ""},
    "targets": {"marker": "o", "markersize": 3, "mfc": "white", "mec": INK, "markeredgewidth": 0.6, "linestyle": ""},
}
_STOP: dict[str, Any] = {"marker": "s", "markersize": 10, "mfc": "white", "mec": INK, "mew": 1.3, "linestyle": ""}
_BOTTLENECK_COLOUR = "#FFD21F"

_LINK_COLOUR = "#A4A9B0"
_MOST_ONES_WRITTEN = 20
_ARROWHEAD = [(1, 0), (-1, 0.7), (-0.55, 0), (-1, -0.7), (1, 0)]


# What marks a trip on a map: its ends, its stops and its bottlenecks.


def draw_ends(ax: Axes, result: Result) -> Points:
    """A or A1, A2 on sources, B on targets, dots where they are many, and stops by number. Returns what it lettered."""
    network = result.network
    query = result.query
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
    return {stop: ", ".join(places) for stop, places in numbers.items()}


def _write(ax: Axes, point: Points, words: str, colour: str, zorder: float, **style: Any) -> None:
    style |= {"size": SMALL_SIZE, "weight": "bold", "ha": "center", "va": "center_baseline"}
    ax.text(point[0], point[1], words, color=colour, zorder=zorder, **style)


def _many_ends(result: Result) -> dict[str, list[Any]]:
    ends = {"sources": result.query.sources, "targets": result.query.targets}
    return {kind: nodes for kind, nodes in ends.items() if len(nodes) > MOST_MAIN_ENDS}


def end_keys(result: Result) -> list[Key]:
    """The marks of `draw_ends` that do not explain themselves."""
    keys = [Key(Line2D([], [], **_DOTS[kind]), f"{len(nodes):,} {kind}") for kind, nodes in _many_ends(result).items()]
    stops = result.query.via
    if stops:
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


# A small graph as in a textbook: named nodes, written weights, arrows on one-way edges.


def draw_links(ax: Axes, network: Network, links: Sequence[Link], weights: NDArray[np.float64]) -> None:
    size = _type_size(network) - 0.5
    # On a social graph, a 1 on every edge says nothing and hides much.
    is_unweighted = len(links) > _MOST_ONES_WRITTEN and np.isin(weights, (1, np.inf)).all()
    for link in links:
        weight = weights[link.edge]
        closed = math.isinf(weight)
        ax.plot(*link.points.T, color=_LINK_COLOUR, linewidth=1, linestyle=":" if closed else "-", zorder=1)
        if link.back is None:
            _draw_arrowhead(ax, link.points, size)
        if is_unweighted and not closed:
            continue
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        if closed:
            words = "closed"
        else:
            words = f"{weight:.0f}" if 1e3 <= weight < 1e9 else f"{weight:.4g}"
        _write_in_diagram(ax, link.label_at, words, size=size, color=MUTED if closed else INK, bbox=box, zorder=5)


def _draw_arrowhead(ax: Axes, points: Points, size: float) -> None:
    spots = shapely.line_interpolate_point(shapely.LineString(points), [0.73, 0.75], normalized=True)
    before, tip = shapely.get_coordinates(spots)
    east, north = tip - before
    marker = MarkerStyle(_ARROWHEAD, transform=Affine2D().rotate(math.atan2(north, east)))
    ax.plot(*tip, marker=marker, markersize=size + 1, color=INK, mec="white", mew=0.5, zorder=4, gid="arrow")


def draw_nodes(
    ax: Axes,
    network: Network,
    ends: Sequence[int] = (),
    counts: NDArray[Any] | None = None,
    shades: ScalarMappable | None = None,
) -> None:
    """The trip's `ends` stand out. With `counts`, each node is shaded by its own and shows it."""
    size = _type_size(network)
    for index, (node, position) in enumerate(zip(network.nodes, node_positions(network), strict=True)):
        name = printable(node, 16)
        fill: Any = "white"
        if counts is not None and shades is not None and counts[index]:
            shade = shades.cmap(np.asarray(shades.norm(counts[index])).item() / 2)
            fill = tuple(0.4 + 0.6 * part for part in shade)  # light enough to write on
            ax.annotate(
                f"{counts[index]:,}", position, (size, size), textcoords="offset points", size=size - 0.5,
                color=shades.cmap(0.9), weight="bold", zorder=7,
            )  # fmt: skip
        box = {"facecolor": fill, "edgecolor": INK, "linewidth": 1.8 if index in ends else 0.8}
        if len(name) <= 2:
            # A marker, because a box round the text would make "t" smaller than "n1".
            ax.plot(*position, "o", ms=2.15 * size, mfc=fill, mec=INK, mew=box["linewidth"], zorder=6)
        rounded = None if len(name) <= 2 else box | {"boxstyle": "round,pad=0.4,rounding_size=0.8"}
        weight = "bold" if index in ends else "normal"
        _write_in_diagram(ax, position, name, size=size, color=INK, weight=weight, bbox=rounded, zorder=7)


def draw_roles(ax: Axes, result: Result, lines: Shapes) -> None:
    """With spots, or more than two nodes that stand out, say what each is to the trip. `lines` are as drawn."""
    network = result.network
    query = result.query
    if query.trip.is_plain and not query.trip.piece_count:
        return
    roles = {node: ["source"] for node in query.sources}
    for stop, numbers in stop_numbers(result).items():
        roles.setdefault(stop, []).append(f"stop {numbers}")
    for node in query.targets:
        roles.setdefault(node, []).append("target")
    size = _type_size(network)
    for node, its_roles in roles.items():
        if isinstance(node, Spot):
            line = shapely.LineString(lines.line(edge_number(network, node)))
            position = line.interpolate(node.share, normalized=True).coords[0]
            ax.plot(*position, "o", markersize=0.8 * size, color=INK, mec="white", zorder=5.5, gid="spot")
        else:
            position = node_positions(network)[network.index_of(node)]
        ax.annotate(
            ", ".join(its_roles), position, (0, -1.3 * size), ha="center", va="top",
            textcoords="offset points", size=size - 1, style="italic", color=INK, path_effects=HALO, zorder=7,
        )  # fmt: skip


def _type_size(network: Network) -> float:
    return TEXT_SIZE + (0.5 if network.node_count <= 12 else -1.5)


def _write_in_diagram(ax: Axes, position: Points, words: str, **style: Any) -> None:
    ax.text(position[0], position[1], words, ha="center", va="center_baseline", clip_on=True, **literal(words), **style)
