"""Forbidden turns along the routes, each as an arrow that makes the turn and ends at a no-entry sign."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from kspwlo import Network, Route
from kspwlo.display.layout import Box
from kspwlo_widgets.maps.frame import MapFrame, Points
from kspwlo_widgets.maps.layers import Feature, dots, lines

Turn = tuple[int, ...]

# In pixels.
_LEAST_STREET = 40  # Marks are shown once the city's median street is this long.
_LEAST_STREET_FOR_ALL = 160  # Before that, the turns of the side streets would crowd a junction.
_APPROACH = 22
_EXIT = 26
_HEAD = 7
_SIGN = 15


def turns_made(route: Route) -> list[Turn]:
    """The forbidden turns that a route makes, in its own order."""
    starting_with = _by_first_edge(route.network)
    edges = route.edge_ids.tolist()
    return [
        turn
        for place, edge in enumerate(edges if starting_with else ())
        for turn in starting_with.get(edge, ())
        if tuple(edges[place : place + len(turn)]) == turn
    ]


def surroundings(network: Network, turn: Turn) -> Box:
    """A view in which the turn has its arrow."""
    return Box.around(_junctions(network, turn)).grown(_median_street(network))


def _junctions(network: Network, turn: Turn) -> Points:
    return MapFrame.of(network).nodes[network.head[list(turn[:-1])]]


def turn_marks(routes: Sequence[Route], zoom: float, scale: float) -> list[Feature]:
    """Turns that a route makes glow at any zoom. Those that it only passes wait until there is room."""
    if not routes or not _by_first_edge(routes[0].network):
        return []
    network = routes[0].network
    pixel = scale * 2.0**-zoom
    made = dict.fromkeys(turn for route in routes for turn in turns_made(route))
    features = []
    if made:
        places = np.array([_junctions(network, turn).mean(axis=0) for turn in made])
        features.append(dots(places, "kspwlo-turn-glow", weight=34 * scale))
    if _median_street(network) >= _LEAST_STREET * 2.0**-zoom:
        edges = np.unique(np.concatenate([route.edge_ids[:-1] for route in routes])).tolist()
        passed = [turn for edge in edges for turn in _by_first_edge(network).get(edge, ()) if turn not in made]
        if _median_street(network) >= _LEAST_STREET_FOR_ALL * 2.0**-zoom:
            aside = [turn for turn in _near(network, routes) if turn not in made and turn not in passed]
            features += _faded(_arrows(network, aside, "kspwlo-turn-aside", pixel, scale))
        features += _arrows(network, passed, "kspwlo-turn", pixel, scale)
        features += _arrows(network, list(made), "kspwlo-turn-made", pixel, 1.25 * scale)
    elif made:
        features += _signs(places, pixel, scale)
    return features


def _near(network: Network, routes: Sequence[Route]) -> list[Turn]:
    """A turn that forces a detour is often one that the routes no longer come to."""
    frame = MapFrame.of(network)
    turns = [turn for some in _by_first_edge(network).values() for turn in some]
    junctions = frame.nodes[network.head[[turn[0] for turn in turns]]]
    course = KDTree(frame.shapes.take(np.concatenate([route.edge_ids for route in routes])).points)
    is_near = course.query(junctions)[0] < _median_street(network)
    return [turn for turn, near in zip(turns, is_near, strict=True) if near]


def _faded(features: list[Feature]) -> list[Feature]:
    for feature in features:
        feature["properties"]["style"]["opacity"] = 0.45
    return features


def _arrows(network: Network, turns: Sequence[Turn], css_class: str, pixel: float, scale: float) -> list[Feature]:
    if not turns:
        return []
    strokes = []
    signs = []
    for turn in turns:
        first, *middle, last = MapFrame.of(network).shapes.take(np.array(turn)).to_lines()
        parts = [
            substring(first, max(first.length - _APPROACH * pixel, 0), first.length),
            *middle,
            substring(last, 0, _EXIT * pixel),
        ]
        shaft = shapely.get_coordinates(parts)
        behind = shapely.get_coordinates(shapely.linestrings(shaft[::-1]).interpolate(_HEAD * pixel))[0]
        ahead = (shaft[-1] - behind) / (np.hypot(*(shaft[-1] - behind)) or 1) * pixel
        aside = 0.7 * ahead[::-1] * [-1, 1]
        strokes += [shaft, shaft[-1] + _HEAD * np.array([aside - ahead, [0, 0], -aside - ahead])]
        signs.append(shaft[-1] + ahead * (_SIGN / 2 + 4))
    return [
        lines(strokes, "kspwlo-sign", weight=5.5 * scale, smoothFactor=0),
        lines(strokes, css_class, weight=2.2 * scale, smoothFactor=0),
        *_signs(np.array(signs), pixel, scale),
    ]


def _signs(places: Points, pixel: float, scale: float) -> list[Feature]:
    bars = places[:, None] + np.array([[-0.3, 0], [0.3, 0]]) * _SIGN * pixel
    return [
        dots(places, "kspwlo-no-entry", weight=_SIGN * scale),
        lines(bars, "kspwlo-no-entry-bar", weight=3 * scale, lineCap="butt", smoothFactor=0),
    ]


def _by_first_edge(network: Network) -> dict[int, list[Turn]]:
    """Turning back into the same street is left out: no route does that, allowed or not."""

    def index() -> dict[int, list[Turn]]:
        found: dict[int, list[Turn]] = {}
        for turn in network.forbidden_edges:
            nodes = [network.tail[turn[0]], *network.head[list(turn)]]
            if len(set(nodes)) == len(nodes):
                found.setdefault(turn[0], []).append(turn)
        return found

    return network.derived("forbidden turns by first edge", index)


def _median_street(network: Network) -> float:
    def measure() -> float:
        nodes = MapFrame.of(network).nodes
        return float(np.median(np.hypot(*(nodes[network.head] - nodes[network.tail]).T)))

    return network.derived("median street on the map", measure)
