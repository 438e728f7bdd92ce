"""What is drawn on a map beside streets and routes: ends, stops, closures, areas, bottlenecks, scale and credit.

Each function gives marks in the units of a `Ground`. Figures, the saved page, the widgets and the data formats only
render those, so they cannot disagree.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.analysis.weak_points import bottlenecks_of
from kspwlo.display import styles
from kspwlo.display.captions import printable, trip_points
from kspwlo.display.closures import are_few, closures, places, road_kinds, street_name
from kspwlo.display.ground import Ground
from kspwlo.display.layout import Points, edge_lines
from kspwlo.display.marks import Label, Mark, label_within, lettered_places, with_marks_close_by
from kspwlo.display.strokes import MOST_ROUTES_DRAWN
from kspwlo.display.user_layers import layer_marks, named_areas
from kspwlo.errors import KspwloError, hearing_warnings, show
from kspwlo.network import Network, NodeId
from kspwlo.network.area import Area
from kspwlo.network.lorry import Lorry
from kspwlo.network.polygons import layer_shapes
from kspwlo.network.spot import Spot, place_in_crs
from kspwlo.network.weights import EdgeName, edge_numbers
from kspwlo.readers.osm.tags import ATTRIBUTION
from kspwlo.result import Result
from kspwlo.search.options import Query, just_the_shortest
from kspwlo.search.route import lines_of
from kspwlo.search.rules import lorry_rules

AskedBottlenecks = bool | Iterable[EdgeName]

OSM_COPYRIGHT = "https://www.openstreetmap.org/copyright"
_MOST_SLOWED_STREETS = 12
_FACTORS_APART = 0.2  # as a share of the network's extent


def scenes_of(
    results: Sequence[Result], ground: Ground, layers: Any = None, bottlenecks: AskedBottlenecks = False
) -> list[list[Mark]]:
    """The marks of each result, from the bottom up. `layers` and `bottlenecks` are as for `plot_result`."""
    under_all = layer_marks(ground, layers, [area for result in results for area in result.query.areas])
    if not isinstance(bottlenecks, bool | np.bool_ | None):
        bottlenecks = _as_edges(bottlenecks)
    known: list[tuple[Query, list[Mark]]] = []  # Algorithms that answer one question share this work.
    scenes = []
    for result in results:
        query = result.query
        question = just_the_shortest(query)
        changes = next((marks for other, marks in known if other == question), None)
        if changes is None:
            changes = change_marks(ground, query.avoid, query.factors, named_areas(query.areas, layers), query.lorry)
            changes += _asked_bottlenecks(ground, result, bottlenecks)
            known.append((question, changes))
        scenes.append([*under_all, *changes, *trip_marks(ground, result)])
    return scenes


def one_scene(scenes: Iterable[list[Mark]]) -> list[Mark]:
    """For a map that shows several results at once."""
    return list(dict.fromkeys(mark for scene in scenes for mark in scene))


def points_to_frame(ground: Ground, results: Sequence[Result], marks: Sequence[Mark]) -> Points:
    """What a map of these results must show: their ends, their routes, and what these go round."""
    routes = [lines_of(route, ground.lines).points for result in results for route in result.routes[:MOST_ROUTES_DRAWN]]
    sources = _points_of(marks, "source", "sources")
    targets = _points_of(marks, "target", "targets")
    changes = lettered_places(mark for mark in marks if mark.kind in ("closed", "slowed"))
    # A change at the other end of town explains nothing, and showing it would shrink the routes.
    longest = max((np.hypot(*np.diff(points, axis=0).T).sum() for points in routes), default=np.inf)
    is_on_the_way = _distances(changes, sources) + _distances(changes, targets) <= 1.5 * longest
    points = np.concatenate([sources, targets, _points_of(marks, "stop", "gap"), *routes, changes[is_on_the_way]])
    return with_marks_close_by(points, [mark for mark in marks if not mark.signs])


def _points_of(marks: Sequence[Mark], *kinds: str) -> Points:
    return shapely.get_coordinates([mark.shape for mark in marks if mark.kind in kinds])


def _distances(points: Points, ends: Points) -> NDArray[np.float64]:
    """From each point to the nearest of the ends."""
    return np.asarray(np.linalg.norm(points[:, None] - ends, axis=2).min(axis=1, initial=np.inf))


# The trip: its ends and stops.


def trip_marks(ground: Ground, result: Result) -> list[Mark]:
    """A badge on each end and stop, dots on a district, and a dashed line from each place to its street."""
    marks = []
    unlabelled: dict[str, list[NodeId]] = {}
    ends = []
    for role, end, label in trip_points([result]):
        if not label:
            unlabelled.setdefault(role, []).append(end)
            continue
        x, y = ground.position(end).tolist()
        if math.isfinite(x):
            style = styles.STOP if role == "stop" else styles.END
            meaning = "stop" if role == "stop" else ""
            marks.append(Mark(role, shapely.Point(x, y), style, meaning, labels=(Label(label, x, y),)))
            ends.append(end)
    every = {"source": result.query.sources, "target": result.query.targets}
    districts = [district_mark(ground, role, every[role]) for role in unlabelled]
    return [*districts, *gap_marks(ground, ends), *marks]


def district_mark(ground: Ground, role: str, nodes: Sequence[NodeId]) -> Mark:
    """For an end that has too many nodes for badges."""
    points = np.array([ground.position(node) for node in nodes])
    dots = shapely.multipoints(points[np.isfinite(points[:, 0])])
    return Mark(f"{role}s", dots, styles.SOURCES if role == "source" else styles.TARGETS, f"{len(nodes):,} {role}s")


def gap_marks(ground: Ground, ends: Iterable[NodeId]) -> list[Mark]:
    return [
        gap_mark(ground.project(place_in_crs(ground.network, end))[0], ground.position(end))
        for end in ends
        if isinstance(end, Spot) and end.gap > 0
    ]


def gap_mark(place: Points, on_the_street: Points) -> Mark:
    return Mark("gap", shapely.LineString([place, on_the_street]), styles.GAP)


# What is closed or slowed.


def change_marks(
    ground: Ground,
    avoid: Iterable[EdgeName],
    factors: Mapping[EdgeName, float] | None,
    areas: Iterable[Area],
    lorry: Lorry | None,
) -> list[Mark]:
    """An area is only its shape. A mark on each of its streets would hide the map."""
    marks = [_area_mark(ground, area) for area in areas]
    marks += _closed_streets(ground, avoid)
    marks += _slowed_streets(ground, factors or {})
    if lorry:
        banned = ground.streets(lorry_rules(ground.network, lorry).edges)
        marks.append(Mark("closed-to-lorry", banned, styles.CLOSED_TO_LORRY, "closed to the lorry"))
    return marks


def _area_mark(ground: Ground, area: Area) -> Mark:
    with hearing_warnings():  # The search has said so already, if the area misses the network.
        (shape,) = ground.placed(layer_shapes(ground.network, area.layer, "An area"))
    shape = shapely.MultiPolygon([part for part in shapely.get_parts(shape) if part.area])
    label = printable(area.name, 24)
    if area.factor is None:
        mark = Mark("closed-area", shape, styles.CLOSED_AREA, "closed area")
    else:
        mark = Mark("slowed-area", shape, styles.SLOWED_AREA, _slowed("area", area.factor), factor=area.factor)
        label = f"{label} ×{area.factor:g}".strip()
    if area.spare_bridges:
        mark = mark._replace(meaning=f"{mark.meaning}, but for its bridges")
    return mark._replace(name=area.name, labels=label_within(label, shape), is_always_in_key=True)


def _slowed(what: str, factor: float) -> str:
    return f"slowed {what} ×{factor:g}" if factor >= 1 else f"{what} with cost ×{factor:g}"


def _closed_streets(ground: Ground, avoid: Iterable[EdgeName]) -> list[Mark]:
    """While they are few, each place has a sign. Whole kinds of road are only tinted."""
    network = ground.network
    closed = closures(network, avoid)
    marks = []
    for kind in closed.kinds:
        roads = ground.streets(edge_numbers(network, road_kinds(network)[kind]))
        marks.append(Mark("avoided", roads, styles.CLOSED_STREETS, "avoided", kind, is_always_in_key=True))
    if not closed.have_signs:
        lines = ground.streets(closed.singles)
        return [*marks, Mark("avoided", lines, styles.CLOSED_STREETS, "closed streets", is_always_in_key=True)]
    for place in places(network, closed.singles.tolist()):
        mark = Mark("closed", ground.streets(np.array(place)), styles.CLOSED_STREET, "closed street")
        signs = tuple(map(tuple, ground.middles(np.array(place[:1])).tolist()))
        marks.append(mark._replace(name=street_name(network, place), signs=signs, is_always_in_key=True))
    return marks


def _slowed_streets(ground: Ground, factors: Mapping[EdgeName, float]) -> list[Mark]:
    network = ground.network
    by_factor: dict[float, list[int]] = {}
    for edge, factor in factors.items():
        by_factor.setdefault(factor, []).extend(network.find_edges(edge))
    return [mark for factor, edges in by_factor.items() for mark in _slowed_alike(ground, factor, edges)]


def _slowed_alike(ground: Ground, factor: float, edges: list[int]) -> list[Mark]:
    """A soft band. While they are few each street has a dot, and else the factor stands here and there."""
    network = ground.network
    by_street: dict[str | int, list[int]] = {}
    for place in places(network, edges) if are_few(network, edges) else ():
        by_street.setdefault(street_name(network, place) or place[0], []).extend(place)
    is_few = 0 < len(by_street) <= _MOST_SLOWED_STREETS
    meaning = _slowed("street" if is_few else "streets", factor)
    marks = []
    for name, of_street in by_street.items() if is_few else [("", edges)]:
        middles = _far_apart(ground, ground.middles(np.array(of_street)))
        labels = tuple(Label(f"×{factor:g}", x, y) for x, y in middles)
        mark = Mark("slowed", ground.streets(np.array(of_street)), styles.SLOWED_STREETS, meaning, labels=labels)
        if is_few:
            mark = mark._replace(name=name if isinstance(name, str) else "", signs=tuple((x, y) for x, y in middles))
        marks.append(mark._replace(factor=factor, is_always_in_key=True))
    return marks


def _far_apart(ground: Ground, points: Points) -> list[list[float]]:
    """A few of the points, the most central first."""
    if len(points) < 2:
        return points.tolist()
    gap = _FACTORS_APART * (np.nanmax(ground.nodes, axis=0) - np.nanmin(ground.nodes, axis=0)).max()
    left = points[np.argsort(np.hypot(*(points - points.mean(axis=0)).T))]
    chosen: list[list[float]] = []
    while len(left):
        chosen.append(left[0].tolist())
        left = left[np.hypot(*(left - left[0]).T) > gap]
    return chosen


# The streets that every route must use.


def bottleneck_marks(ground: Ground, edges: Sequence[int]) -> list[Mark]:
    """One for each street, by its name."""
    names = ground.network.text.get("name")
    by_name: dict[str, list[int]] = {}
    for edge in edges:
        by_name.setdefault("" if names is None else names[edge], []).append(edge)
    return [
        Mark("bottleneck", ground.streets(np.array(of_street)), styles.BOTTLENECK, "bottleneck", name)
        for name, of_street in by_name.items()
    ]


def _as_edges(asked: Any) -> list[EdgeName]:
    if isinstance(asked, str) or not isinstance(asked, Iterable):
        raise KspwloError(f"bottlenecks is {show(asked)}; give True, or the edges that kspwlo.bottlenecks returned.")
    return list(asked)


def _asked_bottlenecks(ground: Ground, result: Result, asked: AskedBottlenecks) -> list[Mark]:
    if isinstance(asked, list):
        edges = edge_numbers(result.network, asked).tolist()
    elif asked and result.routes:
        edges = bottlenecks_of(result.query)
    else:
        return []
    none = Mark("bottleneck", shapely.MultiLineString(), styles.Style(), "no bottleneck", is_always_in_key=True)
    return bottleneck_marks(ground, edges) or [none]


# The scale and the credit.


class ScaleBar(NamedTuple):
    metres: float
    words: str


def scale_bar(most_metres: float) -> ScaleBar:
    """The longest round distance that fits."""
    power = 10 ** math.floor(math.log10(most_metres))
    metres = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= most_metres)
    return ScaleBar(metres, f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m")


def credit(network: Network, is_diagram: bool = False) -> str:
    """What must be said under a picture of this network: whose data it is, and whether its positions are made up."""
    sentences = []
    if not network.has_coordinates and not is_diagram:
        sentences.append("Schematic: the network has no coordinates")
        if np.isnan(edge_lines(network).points).any():
            sentences.append("Only the routes' neighbourhood is drawn")
    if "ODbL" in network.attribution:
        sentences.append(network.attribution)
    elif network.attribution:
        sentences.append(network.attribution.replace(ATTRIBUTION, f"{ATTRIBUTION} (ODbL)"))
    return printable(". ".join(sentences))


def credit_link(words: str) -> str | None:
    """Where a credit leads, in the formats that have links."""
    return OSM_COPYRIGHT if ATTRIBUTION in words else None
