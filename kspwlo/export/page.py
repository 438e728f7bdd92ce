"""A map in one HTML file, which needs no kernel and no connection."""

import base64
import io
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import numpy as np
import shapely
from matplotlib.figure import Figure

from kspwlo.display import captions, layout, palette
from kspwlo.display.backdrop import backdrop_in, streets_in
from kspwlo.display.captions import ends_joined, trip_points
from kspwlo.display.closures import conditions
from kspwlo.display.lanes import OUTLINE, Arrows, arrows, number_places, side_by_side
from kspwlo.display.layout import Box
from kspwlo.display.names import type_css
from kspwlo.display.neighbourhood import near_routes
from kspwlo.display.strokes import (
    BASELINE_WIDTH,
    OWN_ROUTE,
    Stroke,
    boldness,
    bottom_to_top,
    line_sample,
    route_colour,
    route_name,
    stroke_lanes,
    strokes,
)
from kspwlo.display.tables import describe_route
from kspwlo.export.data import CREATOR
from kspwlo.network import Network
from kspwlo.network.shapes import Shapes
from kspwlo.plot import maps, plot_comparison
from kspwlo.plot.layers import Layer, read_layers
from kspwlo.plot.lettering import map_names
from kspwlo.plot.maps import MOST_ROUTES_DRAWN
from kspwlo.plot.marks import bottleneck_edges, bottleneck_key
from kspwlo.result import Result
from kspwlo.search.route import lines_of

# The page draws in whole numbers, this many across the trip.
_SIZE = 100_000
# Lanes, numbers and names are laid out ahead of time, once for each of these scales in units per pixel.
_SCALES = [250 / 2**level for level in range(8)]
_LINE_PIXELS = 3.3
_DISC_PIXELS = 20
_NAME_PIXELS = 11
_ARROW_PIXELS = 12
_MOST_EDGES_UNCROPPED = 60_000

PICTURE_DPI = 200


class _Canvas:
    """From the plane to the page's own coordinates, in which y points down."""

    def __init__(self, view: Box) -> None:
        self.corner = np.array([view.west, view.north])
        self.scale = _SIZE / view.side

    def place(self, points: layout.Points) -> Any:
        return np.round((points - self.corner) * [self.scale, -self.scale]).astype(np.int64)

    def path(self, shapes: Shapes) -> str:
        """SVG path data in relative steps, which are short."""
        steps = np.diff(self.place(shapes.points), axis=0, prepend=[[0, 0]]).tolist()
        firsts = set(shapes.start.tolist())
        return "".join(f"{'m' if i in firsts else ' '}{x} {y}" for i, (x, y) in enumerate(steps)).replace(" -", "-")


class _Routes(NamedTuple):
    """The routes of one view. Per scale and route, `lines` has its line and `numbers` the places of its number."""

    drawn: list[Stroke]
    width: float
    lines: list[list[layout.Points]]
    numbers: list[list[layout.Points]]
    arrows: list[Arrows]


def page(results: dict[str, Result], title: str | None = None, layers: Any = None, bottlenecks: Any = False) -> str:
    first = next(iter(results.values()))
    network = first.network
    if layout.is_diagram(network):
        drawing = _diagram(results, layers, bottlenecks)
    else:
        drawing = _map(results, layers, bottlenecks)
    source = resources.files("kspwlo.export").joinpath("page.html.j2").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    asked = dict.fromkeys(captions.settings(result) for result in results.values())
    return environment.from_string(source).render(
        title=title or f"Routes in {network.name}{f' for {first.query.lorry}' if first.query.lorry else ''}",
        settings=" / ".join(asked),
        creator=CREATOR,
        chosen=_opening_view(results),
        groups=[_listing(name, result, list(results), len(asked) > 1) for name, result in results.items()],
        credit_link=maps.credit_link(network.attribution),
        **drawing,
    )


def _opening_view(results: dict[str, Result]) -> str:
    return str(list(results).index("exact") if "exact" in results else 0)


def _diagram(results: dict[str, Result], layers: Any, bottlenecks: Any) -> dict[str, Any]:
    encoded = base64.b64encode(picture(results, "svg", layers=layers, bottlenecks=bottlenecks)).decode()
    return {"picture": encoded, "box": [0, 0, _SIZE, 0.7 * _SIZE], "views": [], "scales": [], "metres": 0, "names": []}


def _map(results: dict[str, Result], layers: Any, bottlenecks: Any) -> dict[str, Any]:
    panels = near_routes(list(results.values()), MOST_ROUTES_DRAWN)
    network = panels[0].network
    trip = Box.framing(maps.trip_points(panels), shapes=(0.2, 5))
    whole = Box.framing(layout.edge_lines(network).points)
    around = whole if network.edge_count <= _MOST_EDGES_UNCROPPED else trip.grown(trip.side / 2)
    canvas = _Canvas(trip)
    labels, dots = _trip_marks(canvas, panels)
    named = dict(zip(results, panels, strict=True))
    # One's own route is there to be compared, so every view has it.
    own_routes = [name for name in list(named)[1:] if name == OWN_ROUTE]
    laid_out = {
        str(place): _lay_out(canvas, named, [name, *own_routes])
        for place, name in enumerate(named)
        if name not in own_routes
    }
    if len(laid_out) > 1:
        laid_out["all"] = _lay_out(canvas, named, list(named))
    avoided = [maps.avoided_lines(result.query) for result in panels]
    closed = {tuple(canvas.place(spot).tolist()) for result in panels for spot in maps.closed_points(result.query)}
    slowed = [maps.slowed_lines(result.query) for result in panels]
    factors = {
        (f"×{factor:g}", *canvas.place(spot).tolist())
        for result in panels
        for spot, factor in maps.factor_points(result.query)
    }
    return {
        "box": [0, 0, round(trip.width * canvas.scale), round(trip.height * canvas.scale)],
        "backdrop": [(layer, canvas.path(shapes)) for layer, shapes in backdrop_in(network, around)],
        "streets": [
            (palette.STREET_WIDTHS[number], canvas.path(lines)) for number, lines in streets_in(network, around).items()
        ],
        "street_colour": palette.STREET_COLOUR,
        "avoided": dict.fromkeys(canvas.path(lines) for lines in avoided if lines is not None),
        "avoided_colour": maps.AVOIDED_COLOUR,
        "slowed": dict.fromkeys(canvas.path(lines) for lines in slowed if lines is not None),
        "factors": sorted(factors),
        "arrows": {view: [_arrows(canvas, found) for found in routes.arrows] for view, routes in laid_out.items()},
        "arrowhead": " ".join(f"{corner.real:.1f},{corner.imag:.1f}" for corner in _ARROW_PIXELS * OUTLINE),
        "views": {view: _lines(canvas, named, routes) for view, routes in laid_out.items()},
        "names": _names(canvas, network, trip.grown(trip.side / 4), laid_out[_opening_view(results)]),
        "name_css": type_css(_NAME_PIXELS),
        "markers": [*(("×", *spot) for spot in sorted(closed)), *labels],
        "dots": dots,
        "layers": [_layer(canvas, layer) for layer in read_layers(network, layers, results.values())],
        "bottlenecks": _bottlenecks(canvas, results, network, bottlenecks),
        "scales": _SCALES,
        "metres": 1 / canvas.scale if network.crs else 0,
        "credit": maps.credit(network),
    }


def _layer(canvas: _Canvas, layer: Layer) -> dict[str, Any]:
    """A point is a line of no length, which its round ends make a dot."""
    points = np.repeat(shapely.get_coordinates(layer.of(0))[:, None], 2, axis=1)
    lines = {"areas": shapely.get_rings(layer.of(2)), "lines": layer.of(1), "points": shapely.linestrings(points)}
    paths = {kind: canvas.path(Shapes.from_lines(of_kind)) for kind, of_kind in lines.items() if np.size(of_kind)}
    return {"name": layer.name, "colour": layer.colour, "paths": paths}


def _bottlenecks(canvas: _Canvas, results: dict[str, Result], drawn: Network, asked: Any) -> dict[str, str] | None:
    """Those of the first result. `drawn` is its network as it is laid out."""
    first = next(iter(results.values()))
    edges = bottleneck_edges(first, asked)
    if edges is None:
        return None
    path = canvas.path(layout.edge_lines(drawn).take(edges)) if len(edges) else ""
    return {"path": path, "words": bottleneck_key(first.network, edges).words}


def _trip_marks(canvas: _Canvas, results: list[Result]) -> tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]]:
    """The label of each end and stop with its place, and the role of each further node of a district with its."""
    network = results[0].network
    labels: dict[tuple[int, ...], dict[str, None]] = {}
    dots = {}
    points = trip_points(results)
    positions = layout.end_positions(network, [point.node for point in points])
    for (role, _, label), position in zip(points, positions, strict=True):
        if not np.isfinite(position).all():  # A large graph is laid out only round its routes.
            continue
        spot = tuple(canvas.place(position).tolist())
        if label:
            labels.setdefault(spot, {})[label] = None
        else:
            dots[spot] = role
    return [(" ".join(texts), *spot) for spot, texts in labels.items()], [(role, *spot) for spot, role in dots.items()]


def _lay_out(canvas: _Canvas, results: dict[str, Result], among: list[str]) -> _Routes:
    drawn = strokes({name: results[name].routes[:MOST_ROUTES_DRAWN] for name in among})
    shapes = [lines_of(stroke.route, layout.edge_lines(stroke.route.network)) for stroke in drawn]
    routes = _Routes(drawn, _LINE_PIXELS * boldness(drawn), [], [], [])
    route_lanes = stroke_lanes(drawn)
    for pixel in np.array(_SCALES) / canvas.scale:
        lines = side_by_side(shapes, route_lanes, (routes.width + 1) * pixel)
        numbered = [line for line, stroke in zip(lines, drawn, strict=True) if stroke.is_numbered]
        places = iter(number_places(numbered, _DISC_PIXELS * pixel))
        routes.lines.append(lines)
        routes.numbers.append([next(places) if stroke.is_numbered else np.zeros((0, 2)) for stroke in drawn])
        answers = [line for line, stroke in zip(lines, drawn, strict=True) if not stroke.is_baseline]
        routes.arrows.append(arrows(answers, _ARROW_PIXELS * pixel, routes.numbers[-1]))
    return routes


def _arrows(canvas: _Canvas, found: Arrows) -> list[tuple[int, ...]]:
    """Their places and their clockwise angles."""
    places = canvas.place(np.column_stack([found.places.real, found.places.imag])).tolist()
    return [(x, y, round(-angle)) for (x, y), angle in zip(places, np.angle(found.headings, deg=True), strict=True)]


def _names(canvas: _Canvas, network: Network, view: Box, routes: _Routes) -> list[list[tuple[Any, ...]]]:
    """Per scale, the names that keep clear of `routes`, with their kinds, places and clockwise angles."""
    return [
        [
            (text, kind, *canvas.place(np.array([x, y])).tolist(), round(-angle))
            for text, x, y, angle, kind in map_names(network).place(
                view, _NAME_PIXELS * scale / canvas.scale, lines, numbers
            )
        ]
        for scale, lines, numbers in zip(_SCALES, routes.lines, routes.numbers, strict=True)
    ]


def _lines(canvas: _Canvas, results: dict[str, Result], routes: _Routes) -> list[dict[str, Any]]:
    """What the template needs of each route, in the order of painting."""
    drawn = routes.drawn
    width = routes.width
    described = [
        {
            "id": f"{list(results).index(stroke.name)}-{stroke.route.rank}",
            "rank": stroke.route.rank,
            "colour": stroke.colour,
            "ink": palette.ink_on(stroke.colour),
            "width": round(width * (BASELINE_WIDTH if stroke.is_baseline else 1), 2),
            "dashes": stroke.dash_array(width),
            "is_cased": not stroke.is_baseline,
            "name": route_name(stroke.name, stroke.route),
            "caption": captions.route_caption(results[stroke.name], stroke.route),
            "paths": [canvas.path(Shapes.from_lines([shapely.LineString(lines[place])])) for lines in routes.lines],
            "numbers": [canvas.place(numbers[place]).tolist() for numbers in routes.numbers],
        }
        for place, stroke in enumerate(drawn)
    ]
    return [described[place] for place in bottom_to_top(drawn)]


def _listing(name: str, result: Result, among: list[str], with_settings: bool) -> dict[str, Any]:
    place = among.index(name)
    has_labels = not layout.is_diagram(result.network)
    remarks = [conditions(result.query, with_settings), captions.options_caption(result), captions.shortfall(result)]
    routes = [
        {
            "id": f"{place}-{route.rank}",
            "rank": route.rank,
            "alone": _disc_style(route_colour(name, route.rank, [name])),
            "together": _disc_style(route_colour(name, route.rank, among)),
            "caption": captions.route_caption(result, route, with_turns=True),
            "via": " · ".join(filter(None, [ends_joined(route, has_labels), describe_route(route)])),
        }
        for route in result.routes[:MOST_ROUTES_DRAWN]
    ]
    return {
        "id": str(place),
        "is_own": name == OWN_ROUTE,
        "sample": line_sample(name, among),
        "label": captions.label(name),
        "remark": "; ".join(filter(None, remarks)),
        "routes": routes,
    }


def _disc_style(colour: str) -> str:
    return f"background: {colour}; color: {palette.ink_on(colour)}"


# A figure of results as the contents of an image file.


def picture(results: dict[str, Result], format: str, **drawn: Any) -> bytes:
    """`drawn` is for `plot_comparison`."""
    # Not one of pyplot's figures: this may run in any thread, and must leave nothing for a notebook to show.
    figure = plot_comparison(results, figure=Figure(facecolor="white"), **drawn)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format, dpi=PICTURE_DPI, facecolor="white")
    return buffer.getvalue()
