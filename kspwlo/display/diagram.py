"""A small graph as in a textbook: named nodes, written weights, and arrows on one-way edges.

Figures, the stepper, its slides and the explorer all render a `Diagram`.
"""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.display.captions import printable
from kspwlo.display.ground import Ground, plane_ground
from kspwlo.display.layout import Points, edge_lines
from kspwlo.network import Network, NodeId
from kspwlo.network.positions import node_positions
from kspwlo.network.shapes import Shapes
from kspwlo.search.options import Query

LONGEST_NAME = 24
_LETTERS_PER_LINE = 10
_LONGEST_WHOLE_WORD = 14
_MOST_ONES_WRITTEN = 20
_BOW = 0.3  # between neighbouring parallel links, as a share of their length
_BOWS_TRIED = np.arange(1, 21) * 0.025
# As shares of the extent of a diagram with up to ten nodes. A larger one has smaller nodes.
_TOUCHING = 0.045
_CLEAR = 0.085


class Link(NamedTuple):
    """One line of a diagram, which runs the way of `edge`.

    `back` is the edge that makes it two-way at the same weight, or None for an arrow.
    `label_at` is a point on it where its `label` can be written clear of other lines.
    """

    edge: int
    back: int | None
    points: Points
    label_at: Points
    label: str
    is_closed: bool

    @property
    def arrowhead(self) -> tuple[Points, float]:
        """Its place, and its anticlockwise angle in degrees."""
        spots = shapely.line_interpolate_point(shapely.LineString(self.points), [0.73, 0.75], normalized=True)
        before, tip = shapely.get_coordinates(spots)
        east, north = tip - before
        return tip, math.degrees(math.atan2(north, east))


class Node(NamedTuple):
    """`lines` are those of its name."""

    position: Points
    lines: list[str]
    is_end: bool


class Diagram(NamedTuple):
    """`ground` has each edge's line as it is drawn, and `link_of` the number of its link."""

    ground: Ground
    nodes: list[Node]
    links: list[Link]
    link_of: NDArray[np.intp]

    @property
    def lettered_places(self) -> Points:
        arrowheads = [link.arrowhead[0] for link in self.links if link.back is None]
        return np.array([*self.ground.nodes, *(link.label_at for link in self.links), *arrowheads])

    @property
    def points(self) -> Points:
        """All that a picture of it must hold."""
        return np.concatenate([self.ground.nodes, self.ground.lines.points])


def diagram_of(
    network: Network,
    weights: NDArray[np.float64] | None = None,
    ends: Collection[int] = (),
    name_of: Callable[[int], str] | None = None,
    weight_in_words: Callable[[float], str] | None = None,
) -> Diagram:
    """`ends` and `name_of` go by the nodes' numbers."""
    weights = network.columns[network.weight] if weights is None else weights
    curves = _curves(network, weights)
    # On a social graph, a 1 on every edge says nothing and hides much.
    is_unweighted = len(curves) > _MOST_ONES_WRITTEN and np.isin(weights, (1, np.inf)).all()
    links = []
    for (edge, back, points), place in zip(curves, _label_places(network, curves), strict=True):
        weight = weights.item(edge)
        if math.isinf(weight):
            label = "closed"
        elif weight_in_words:
            label = weight_in_words(weight)
        elif is_unweighted:
            label = ""
        else:
            label = f"{weight:.0f}" if 1e3 <= weight < 1e9 else f"{weight:.4g}"
        links.append(Link(edge, back, points, place, label, math.isinf(weight)))
    nodes = []
    for node, position in enumerate(node_positions(network)):
        name = name_of(node) if name_of else printable(network.nodes[node], LONGEST_NAME)
        nodes.append(Node(position, _wrapped(name), node in ends))
    lines, link_of = _lines_of_edges(network, links)
    return Diagram(plane_ground(network)._replace(lines=lines), nodes, links, link_of)


def _wrapped(name: str) -> list[str]:
    """Lines grow a little rather than break a word."""
    whole_words = [len(word) for word in name.split() if len(word) <= _LONGEST_WHOLE_WORD]
    return textwrap.wrap(name, max([_LETTERS_PER_LINE, *whole_words])) or [""]


def roles(query: Query) -> dict[NodeId, str]:
    """With spots, or more than two nodes that stand out, what each is to the trip."""
    if query.trip.is_plain and not query.trip.piece_count:
        return {}
    found = {node: ["source"] for node in query.sources}
    for stop in dict.fromkeys(query.via):
        numbers = [str(number) for number, other in enumerate(query.via, 1) if other == stop]
        found.setdefault(stop, []).append(f"stop {', '.join(numbers)}")
    for node in query.targets:
        found.setdefault(node, []).append("target")
    return {node: ", ".join(words) for node, words in found.items()}


def _lines_of_edges(network: Network, links: Sequence[Link]) -> tuple[Shapes, NDArray[np.intp]]:
    numbers = np.zeros(network.edge_count, np.intp)
    backwards = np.zeros(network.edge_count, np.bool_)
    for number, link in enumerate(links):
        numbers[link.edge] = number
        if link.back is not None:
            numbers[link.back] = number
            backwards[link.back] = True
    lines = Shapes.from_lines(np.array([shapely.LineString(link.points) for link in links]))
    return lines.take(numbers, backwards), numbers


# The course of each link.


class _Curve(NamedTuple):
    edge: int
    back: int | None
    points: Points


def _curves(network: Network, weights: NDArray[np.float64]) -> list[_Curve]:
    """Parallel links bow apart, a link bows round a node that is not its own, and a loop is a small ring."""
    lines = edge_lines(network)
    positions = node_positions(network)
    extent = np.ptp(positions, axis=0).max() or 1
    scale = extent / max(1, math.sqrt(network.node_count / 10))
    curves = []
    for (low, high), bundle in _bundles(network, weights).items():
        others = shapely.multipoints(np.delete(positions, [low, high], axis=0))
        bows: list[float] = []
        for place, (edge, back) in enumerate(bundle):
            points = lines.line(edge)
            if len(points) == 2 and low == high:
                points = _ring(points[0], points[0] - positions.mean(axis=0), 0.05 * extent * (1 + place / 2))
            elif len(points) == 2:
                wanted = _BOW * (place - (len(bundle) - 1) / 2) / max(1, len(bundle) / 4)
                bows.append(_clear_bow(positions[[low, high]], wanted, others, scale, bows))
                points = _bowed(points, bows[-1] if network.tail[edge] == low else -bows[-1])
            curves.append(_Curve(edge, back, points))
    return curves


def _bundles(network: Network, weights: NDArray[np.float64]) -> dict[tuple[int, int], list[tuple[int, int | None]]]:
    """Per pair of nodes, its edges, each with the opposite edge of the same weight if there is one."""
    bundles: dict[tuple[int, int], list[tuple[int, int | None]]] = defaultdict(list)
    for edge, (tail, head) in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
        bundle = bundles[min(tail, head), max(tail, head)]
        for place, (other, back) in enumerate(bundle):
            if back is None and network.tail[other] != tail and weights[other] == weights[edge]:
                bundle[place] = other, edge
                break
        else:
            bundle.append((edge, None))
    return bundles


def _clear_bow(ends: Points, wanted: float, nodes: shapely.MultiPoint | None, scale: float, used: list[float]) -> float:
    """`wanted`, unless the link would then touch one of the `nodes`. Else the nearest bow that clears them best."""

    def room(bow: float) -> float:
        return shapely.distance(shapely.LineString(_bowed(ends, bow)), nodes)

    if not room(wanted) < _TOUCHING * scale:  # It is NaN if there is no other node.
        return wanted
    choices = wanted + np.outer(_BOWS_TRIED, [1, -1]).ravel()
    free = [bow for bow in choices.tolist() if all(abs(bow - other) > _BOW / 4 for other in used)]
    return max([wanted, *free], key=lambda bow: min(room(bow), _CLEAR * scale))


def _bowed(ends: Points, bow: float) -> Points:
    if bow == 0:
        return ends
    share = np.linspace(0, 1, 25)[:, None]
    east, north = chord = ends[1] - ends[0]
    return ends[0] + share * chord + 4 * bow * share * (1 - share) * np.array([-north, east])


def _ring(node: Points, outwards: Points, radius: float) -> Points:
    facing = math.atan2(outwards[1], outwards[0])
    angles = facing + np.linspace(-math.pi, math.pi, 25)
    return node + radius * np.column_stack([np.cos(angles) + math.cos(facing), np.sin(angles) + math.sin(facing)])


def _label_places(network: Network, curves: list[_Curve]) -> list[Points]:
    """Near each link's middle, as far as can be from other lines, from nodes and from earlier labels."""
    lines = np.array([shapely.LineString(curve.points) for curve in curves])
    lettered = list(node_positions(network))
    places = []
    for number, line in enumerate(lines):
        spots = shapely.line_interpolate_point(line, [0.5, 0.42, 0.58, 0.34, 0.66], normalized=True)
        room = shapely.distance(spots[:, None], np.delete(lines, number)).min(axis=1, initial=0.1 * line.length)
        room = np.minimum(room, shapely.distance(spots, shapely.multipoints(lettered)) / 2)
        places.append(shapely.get_coordinates(spots[room.argmax()])[0])
        lettered.append(places[-1])
    return places
