"""A small graph as in a textbook: named nodes, written weights, arrows on one-way edges."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from kspwlo.display.captions import printable
from kspwlo.display.layout import Link, Points, node_positions
from kspwlo.display.palette import INK
from kspwlo.network import Network
from kspwlo.plot.canvas import MUTED, TEXT_SIZE, literal
from kspwlo.plot.maps import HALO
from kspwlo.plot.marks import stop_numbers
from kspwlo.result import Result
from kspwlo.shapes import Shapes
from kspwlo.spot import Spot, edge_number

_LINK_COLOUR = "#A4A9B0"
_MOST_ONES_WRITTEN = 20
_ARROWHEAD = [(1, 0), (-1, 0.7), (-0.55, 0), (-1, -0.7), (1, 0)]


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
        words = "closed" if closed else f"{weight:.0f}" if 1e3 <= weight < 1e9 else f"{weight:.4g}"
        _write(ax, link.label_at, words, size=size, color=MUTED if closed else INK, bbox=box, zorder=5)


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
        _write(ax, position, name, size=size, color=INK, weight=weight, bbox=rounded, zorder=7)


def draw_roles(ax: Axes, result: Result, lines: Shapes) -> None:
    """With spots, or more than two nodes that stand out, say what each is to the trip. `lines` are as drawn."""
    network, query = result.network, result.query
    if query.trip.is_plain and not query.trip.piece_count:
        return
    roles = {node: ["source"] for node in query.sources}
    for stop, numbers in stop_numbers(result).items():
        roles.setdefault(stop, []).append(f"stop {numbers}")
    for node in query.targets:
        roles.setdefault(node, []).append("target")
    size = _type_size(network)
    for node, own in roles.items():
        if isinstance(node, Spot):
            line = shapely.LineString(lines.line(edge_number(network, node)))
            position = line.interpolate(node.share, normalized=True).coords[0]
            ax.plot(*position, "o", markersize=0.8 * size, color=INK, mec="white", zorder=5.5, gid="spot")
        else:
            position = node_positions(network)[network.index_of(node)]
        ax.annotate(
            ", ".join(own), position, (0, -1.3 * size), ha="center", va="top",
            textcoords="offset points", size=size - 1, style="italic", color=INK, path_effects=HALO, zorder=7,
        )  # fmt: skip


def _type_size(network: Network) -> float:
    return TEXT_SIZE + (0.5 if network.node_count <= 12 else -1.5)


def _write(ax: Axes, position: Points, words: str, **style: Any) -> None:
    ax.text(position[0], position[1], words, ha="center", va="center_baseline", clip_on=True, **literal(words), **style)
