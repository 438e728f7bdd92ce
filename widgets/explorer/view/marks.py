"""What lies on the map besides streets and routes: changed streets, lit streets, one's own route and the search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo import KspwloError, streets
from kspwlo.display.closures import are_few, one_per_road
from kspwlo.errors import hearing_warnings
from kspwlo.network.area import edges_in
from kspwlo.network.lorry import check_lorry
from kspwlo.network.polygons import layer_shapes
from kspwlo.network.projection import to_lonlat
from kspwlo.network.spot import Spot
from kspwlo.search.route import lines_of
from kspwlo.search.rules import lorry_rules
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.tabs.streets import numbers_of
from kspwlo_widgets.maps.frame import MapFrame, Points, to_degrees
from kspwlo_widgets.maps.layers import Feature, dots, edge_lines, feature, lines

_SHADES = 6
_CLEAR_OF_NUMBERS = 10  # pixels
_MOST_DOTS = 6000


def changed_streets(state: Snapshot, scale: float) -> list[Feature]:
    """Closed and slowed streets. While they are few, each road has a dot so that a short one shows from afar."""
    frame = MapFrame.of(state.network)
    signed = state.closed.signed
    slowed, avoided = (numbers_of(state, edges) for edges in (list(state.factors), state.avoid))
    features = []
    unsigned = np.setdiff1d(avoided, signed)
    if len(unsigned):
        features.append(edge_lines(frame.shapes.take(unsigned), "kspwlo-avoided", weight=2 * scale, dashArray="2 5"))
    for kind, numbers, dashes in (("slowed", slowed, "1 7"), ("closed", signed, None)):
        if len(numbers):
            shapes = frame.shapes.take(numbers)
            features.append(edge_lines(shapes, f"kspwlo-{kind}", weight=4 * scale, dashArray=dashes))
        if len(numbers) and are_few(state.network, numbers.tolist()):
            roads = frame.shapes.take(np.array(one_per_road(state.network, numbers.tolist()))).to_lines()
            middles = shapely.get_coordinates(shapely.line_interpolate_point(roads, 0.5, normalized=True))
            features += [
                dots(middles, f"kspwlo-{kind}", weight=14 * scale),
                dots(middles, "kspwlo-sign", weight=6 * scale),
            ]
    return features


def areas_and_lorry(state: Snapshot, scale: float) -> list[Feature]:
    """Each area with the streets that it changes, and the streets that are closed to the lorry."""
    network = state.network
    frame = MapFrame.of(state.network)
    changed: dict[str, list[int]] = {"kspwlo-avoided": [], "kspwlo-slowed-area-streets": [], "kspwlo-no-lorries": []}
    try:
        for area in state.areas:
            css_class = "kspwlo-avoided" if area.factor is None else "kspwlo-slowed-area-streets"
            changed[css_class] += edges_in(network, area).tolist()
        lorry = check_lorry(state.lorry)
        if lorry:
            changed["kspwlo-no-lorries"] = lorry_rules(network, lorry).edges.tolist()
    except KspwloError:
        return []  # the status line says what is wrong

    def on_the_map(points: Points) -> Points:
        return to_degrees(frame.from_outline(to_lonlat(network, points) if network.crs else points))

    features = []
    for area in state.areas:
        with hearing_warnings():
            (shape,) = layer_shapes(network, area.layer, area.name)
        if not shape.is_empty:
            drawn = shapely.geometry.mapping(shapely.transform(shape, on_the_map))
            css_class = "kspwlo-closed-area" if area.factor is None else "kspwlo-slowed-area"
            features.append(feature(drawn["type"], drawn["coordinates"], css_class, weight=1.5 * scale, pane="glow"))
    for css_class, edges in changed.items():
        if edges:
            shapes = frame.shapes.take(np.unique(edges))
            features.append(edge_lines(shapes, css_class, weight=2 * scale, dashArray="2 5", pane="glow"))
    return features


def outline_so_far(state: Snapshot, scale: float) -> list[Feature]:
    """The first corner is larger, since a click on it ends the outline."""
    if not state.corners:
        return []
    corners = np.array(state.corners)
    return [
        feature("Polygon", [to_degrees([*corners, corners[0]]).tolist()], "kspwlo-area-box", weight=0),
        lines([corners], "kspwlo-corner", weight=2 * scale),
        dots(corners, "kspwlo-corner", weight=8 * scale),
        dots(corners[:1], "kspwlo-corner", weight=16 * scale),
        dots(corners[:1], "kspwlo-sign", weight=9 * scale),
    ]


def districts(state: Snapshot, scale: float) -> list[Feature]:
    """A dot for each node of an end that has too many for pins. Targets are hollow."""
    frame = MapFrame.of(state.network)
    features = []
    for role, nodes in state.stations.districts.items():
        points = np.array([frame.position(node) for node in nodes])
        features.append(dots(points, "kspwlo-district", weight=4.5 * scale, pane="glow"))
        if role == "target":
            features.append(dots(points, "kspwlo-sign", weight=2.5 * scale, pane="glow"))
    return features


def bottlenecks(state: Snapshot, scale: float) -> list[Feature]:
    """A wide band under the routes. With its round ends, even a short street shows from afar."""
    if not (state.bottlenecks and state.bottlenecks.edges):
        return []
    shapes = MapFrame.of(state.network).shapes.take(np.array(state.bottlenecks.edges))
    return [
        edge_lines(shapes, "kspwlo-bottleneck-rim", weight=34 * scale, pane="glow"),
        edge_lines(shapes, "kspwlo-bottleneck", weight=31 * scale, pane="glow"),
    ]


def own_route(
    state: Snapshot, scale: float, numbers: Sequence[Points] = (), zoom: float = 0, pane: str = "marks"
) -> list[Feature]:
    """The user's own route: a wide band under the routes, and dashes over them that leave their `numbers` clear."""
    drawn_route = state.own_route
    if drawn_route is None or drawn_route.verdict is None:
        return []
    frame = MapFrame.of(drawn_route.result.network)
    line = [lines_of(drawn_route.verdict.route, frame.shapes).joined()]
    is_node = [point in frame.network for point in drawn_route.waypoints]
    stops = frame.shapes.take(np.array(drawn_route.stops)).to_lines()
    points = shapely.get_coordinates(shapely.line_interpolate_point(stops, np.where(is_node, 1, 0.5), normalized=True))
    dashed = line
    if len(numbers):
        discs = shapely.multipoints(np.concatenate(numbers)).buffer(_CLEAR_OF_NUMBERS * scale / 2**zoom)
        parts = shapely.get_parts(shapely.LineString(line[0]).difference(discs))
        dashed = [shapely.get_coordinates(part) for part in parts if not part.is_empty]
    dashes = {"dashArray": f"{7 * scale:g} {6 * scale:g}", "lineCap": "butt", "pane": pane}
    return [
        lines(line, "kspwlo-own-band", pane="glow", weight=17 * scale),
        lines(dashed, "kspwlo-own-casing", weight=6.5 * scale, **dashes),
        lines(dashed, "kspwlo-own-route", weight=3.5 * scale, **dashes),
        dots(points, "kspwlo-own-casing", weight=14 * scale),
        dots(points, "kspwlo-waypoint", weight=10 * scale),
    ]


def pin_places(state: Snapshot) -> dict[str, Any]:
    """Each pin's node or spot. Where the nearest street is closed to the trip, it is the spot that the routes use."""
    moved = [spot for result in state.shown.values() for spot in result.query.trip.spots.values() if spot.is_moved]
    return {
        name: next((spot for spot in moved if isinstance(end, Spot) and spot.place == end.place), end)
        for name, end in state.stations.pins.items()
    }


def gaps(state: Snapshot) -> list[Feature]:
    """A dashed line from each place to its pin."""
    frame = MapFrame.of(state.network)
    current = [
        np.array([frame.place_of(end), frame.position(end)])
        for name, end in pin_places(state).items()
        if name != state.dragged and isinstance(end, Spot) and end.gap > 0
    ]
    pins = state.stations.pins
    current += [
        np.array([point, junction])
        for name, (point, junction) in state.pointed_at.items()
        if name != state.dragged and pins.get(name) in state.network and (frame.position(pins[name]) == junction).all()
    ]
    return [lines(current, "kspwlo-gap", weight=1.5, dashArray="3 4")] if current else []


def lit_edges(state: Snapshot) -> NDArray[np.intp]:
    """The streets that two chosen routes share, or else the street that was searched for."""
    result = state.shown.get(state.focused or "")
    if state.lit_pair and result and max(state.lit_pair) <= len(result.routes):
        pair = (result.routes[rank - 1] for rank in state.lit_pair)
        return streets.edge_numbers(state.network, streets.shared_edges(*pair))
    return state.lit_street_edges


def most_labels(state: Snapshot) -> int:
    """The top of the shading's scale, which all algorithms share so that they can be compared."""
    counts = (result.trace.labels_per_node for result in state.shown.values() if result.trace)
    return max((int(labels.max(initial=0)) for labels in counts), default=0)


def search_shading(frame: MapFrame, labels: NDArray[Any], most: int, size: float) -> list[Feature]:
    """A dot per junction where labels were made, darker and larger for more, on a logarithmic scale."""
    nodes = np.flatnonzero(labels)
    nodes = nodes[np.argsort(-labels[nodes], kind="stable")]
    cells = 160
    while len(nodes) > _MOST_DOTS:  # keep the busiest junction of each cell of a grid
        points = frame.nodes[nodes]
        column, row = (cells * (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)).astype(np.int64).T
        nodes = nodes[np.sort(np.unique(column * (cells + 1) + row, return_index=True)[1])]
        cells = cells * 3 // 4
    shades = np.rint(np.log(labels[nodes]) / math.log(max(most, 2)) * (_SHADES - 1))
    return [
        dots(
            frame.nodes[nodes[shades == shade]], "kspwlo-heat",
            weight=size * (1 + shade / _SHADES), opacity=0.25 + 0.65 * shade / (_SHADES - 1),
        )
        for shade in np.unique(shades).tolist()
    ]  # fmt: skip
