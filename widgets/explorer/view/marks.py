"""What lies on the map besides streets and routes: the scene, lit streets, one's own route and the search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo import KspwloError, streets
from kspwlo.display import scene
from kspwlo.display.captions import as_used
from kspwlo.display.marks import Mark
from kspwlo.network.lorry import check_lorry
from kspwlo.search.avoiding import as_edge_list
from kspwlo.search.route import lines_of
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.maps.frame import MapFrame, Points, to_degrees
from kspwlo_widgets.maps.layers import Feature, dots, feature, lines
from kspwlo_widgets.maps.scene_layer import features_of

_SHADES = 6
_CLEAR_OF_NUMBERS = 10  # pixels
_MOST_DOTS = 6000


def changes(state: Snapshot) -> list[Mark]:
    """What is closed or slowed. It shows before there is a trip, too."""
    ground = MapFrame.of(state.network).ground
    try:
        lorry = check_lorry(state.lorry)
        return scene.change_marks(ground, as_edge_list(state.avoid), state.factors, state.areas, lorry)
    except (KspwloError, TypeError, ValueError):
        if state.is_valid and state.question:
            raise
        return []  # The status line says what is wrong with them.


def of_the_trip(state: Snapshot) -> list[Mark]:
    """Its bottlenecks, and the ends that have too many nodes for pins."""
    ground = MapFrame.of(state.network).ground
    bottlenecks = scene.bottleneck_marks(ground, state.bottlenecks.edges if state.bottlenecks else ())
    return [*bottlenecks, *(scene.district_mark(ground, *end) for end in state.stations.districts.items())]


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
    return {name: as_used(end, state.shown.values()) for name, end in state.stations.pins.items()}


def gaps(state: Snapshot) -> list[Feature]:
    """A dashed line from each place to its pin."""
    ground = MapFrame.of(state.network).ground
    found = scene.gap_marks(ground, (end for name, end in pin_places(state).items() if name != state.dragged))
    pins = state.stations.pins
    for name, (point, junction) in state.pointed_at.items():
        if (
            name != state.dragged
            and pins.get(name) in state.network
            and (ground.position(pins[name]) == junction).all()
        ):
            found.append(scene.gap_mark(point, junction))
    return features_of(found)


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
