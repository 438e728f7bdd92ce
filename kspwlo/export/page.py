"""A map in one HTML file, which needs no kernel and no connection."""

import base64
from functools import cache
from importlib import resources
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from kspwlo.display import captions, layout, palette, svg
from kspwlo.display.backdrop import backdrop_in, streets_in
from kspwlo.display.captions import ends_joined
from kspwlo.display.closures import conditions
from kspwlo.display.ground import plane_ground
from kspwlo.display.lanes import OUTLINE, Arrows
from kspwlo.display.layout import Box
from kspwlo.display.marks import Mark, keys_of, lettered_places, pen_work
from kspwlo.display.names import covered_by, plane_names, type_css
from kspwlo.display.neighbourhood import near_routes
from kspwlo.display.scene import AskedBottlenecks, credit, credit_link, one_scene, points_to_frame, scenes_of
from kspwlo.display.strokes import (
    MOST_ROUTES_DRAWN,
    OWN_ROUTE,
    LaidOutRoutes,
    RouteDrawing,
    bottom_to_top,
    line_sample,
    route_colour,
    route_name,
    strokes,
)
from kspwlo.display.styles import Lettering
from kspwlo.display.tables import describe_route
from kspwlo.export.data import CREATOR
from kspwlo.network import Network
from kspwlo.network.shapes import Shapes
from kspwlo.result import Result

# The page draws in whole numbers, this many across the trip.
_SIZE = 100_000
# Lanes, numbers and names are laid out ahead of time, once for each of these scales in units per pixel.
_SCALES = [250 / 2**level for level in range(8)]
_LINE_PIXELS = 3.3
_NAME_PIXELS = 11
_MOST_EDGES_UNCROPPED = 60_000


class _Canvas:
    """From the plane to the page's own coordinates, in which y points down."""

    def __init__(self, view: Box) -> None:
        self.corner = np.array([view.west, view.north])
        self.scale = _SIZE / view.side

    def place(self, points: layout.Points) -> Any:
        return np.round((points - self.corner) * [self.scale, -self.scale]).astype(np.int64)

    def path(self, shapes: Shapes) -> str:
        """SVG path data in relative steps, which are short."""
        steps = np.diff(self.place(shapes.points), axis=0, prepend=[[0, 0]])
        # One pattern for all numbers is many times quicker than a string for each.
        pattern = "".join("m%d %d" + " %d %d" * (size - 1) for size in np.diff(shapes.start).tolist())
        return (pattern % tuple(steps.ravel().tolist())).replace(" -", "-")


class _View:
    """The routes of one choice on the page, laid out for each scale."""

    def __init__(self, canvas: _Canvas, results: dict[str, Result], lines: Shapes, taken: layout.Points) -> None:
        drawn = strokes({name: result.routes[:MOST_ROUTES_DRAWN] for name, result in results.items()})
        self.routes = RouteDrawing(drawn, lines, _LINE_PIXELS)
        self.by_scale: list[LaidOutRoutes] = [self.routes.lay_out(scale / canvas.scale, taken) for scale in _SCALES]


def page(
    results: dict[str, Result], title: str | None = None, layers: Any = None, bottlenecks: AskedBottlenecks = False
) -> str:
    first = next(iter(results.values()))
    network = first.network
    if layout.is_diagram(network):
        drawing = _diagram(results, layers, bottlenecks)
    else:
        drawing = _map(results, layers, bottlenecks)
    asked = dict.fromkeys(captions.settings(result) for result in results.values())
    return _template().render(
        title=title or f"Routes in {network.name}{f' for {first.query.lorry}' if first.query.lorry else ''}",
        settings=" / ".join(asked),
        creator=CREATOR,
        chosen=_opening_view(results),
        groups=[_listing(name, result, list(results), len(asked) > 1) for name, result in results.items()],
        credit_link=credit_link(network.attribution),
        **drawing,
    )


@cache
def _template() -> jinja2.Template:
    source = resources.files("kspwlo.export").joinpath("page.html.j2").read_text("utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)


def _opening_view(results: dict[str, Result]) -> str:
    return str(list(results).index("exact") if "exact" in results else 0)


def _diagram(results: dict[str, Result], layers: Any, bottlenecks: Any) -> dict[str, Any]:
    from kspwlo.export.picture import picture

    encoded = base64.b64encode(picture(results, "svg", layers=layers, bottlenecks=bottlenecks)).decode()
    return {"picture": encoded, "box": [0, 0, _SIZE, 0.7 * _SIZE], "views": [], "scales": [], "metres": 0, "names": []}


def _map(results: dict[str, Result], layers: Any, bottlenecks: AskedBottlenecks) -> dict[str, Any]:
    named = dict(zip(results, near_routes(list(results.values())), strict=True))
    network = next(iter(named.values())).network
    ground = plane_ground(network)
    marks = one_scene(scenes_of(list(results.values()), ground, layers, bottlenecks))
    trip = Box.framing(points_to_frame(ground, list(named.values()), marks), shapes=(0.2, 5))
    whole = Box.framing(ground.lines.points)
    around = whole if network.edge_count <= _MOST_EDGES_UNCROPPED else trip.grown(trip.side / 2)
    canvas = _Canvas(trip)
    taken = lettered_places(marks)
    # One's own route is there to be compared, so every view has it.
    own_route = {name: named[name] for name in list(named)[1:] if name == OWN_ROUTE}
    views = {
        str(place): _View(canvas, {name: result} | own_route, ground.lines, taken)
        for place, (name, result) in enumerate(named.items())
        if name not in own_route
    }
    if len(views) > 1:
        views["all"] = _View(canvas, named, ground.lines, taken)
    opening = views[_opening_view(results)]
    work = pen_work(marks)
    return {
        "box": [0, 0, round(trip.width * canvas.scale), round(trip.height * canvas.scale)],
        "backdrop": [(layer, canvas.path(shapes)) for layer, shapes in backdrop_in(network, around)],
        "streets": [
            (palette.STREET_WIDTHS[number], canvas.path(lines)) for number, lines in streets_in(network, around).items()
        ],
        "street_colour": palette.STREET_COLOUR,
        "under": Markup(svg.paths((drawn for drawn in work if not drawn.is_on_top), canvas.path)),
        "over": Markup(svg.paths((drawn for drawn in work if drawn.is_on_top), canvas.path)),
        "labels": _labels(canvas, marks),
        "keys": [(Markup(svg.sample(key.sample)), key) for key in keys_of(marks)],
        "arrows": {name: [_arrows(canvas, one.arrows) for one in view.by_scale] for name, view in views.items()},
        "arrowhead": " ".join(f"{corner.real:.1f},{corner.imag:.1f}" for corner in opening.routes.arrowhead * OUTLINE),
        "views": {name: _lines(canvas, named, view) for name, view in views.items()},
        "names": _names(canvas, network, trip.grown(trip.side / 4), opening, marks),
        "name_css": type_css(_NAME_PIXELS),
        "scales": _SCALES,
        "metres": 1 / canvas.scale if network.crs else 0,
        "credit": credit(network),
    }


def _labels(canvas: _Canvas, marks: list[Mark]) -> list[tuple[Any, ...]]:
    """The words at each place, their lettering, and whether they stand beside it. Badges on one place are joined."""
    found: dict[tuple[int, int, bool], tuple[dict[str, None], Lettering, bool]] = {}
    for mark in marks:
        lettering = mark.style.lettering
        for label in mark.labels:
            x, y = canvas.place(np.array([label.x, label.y])).tolist()
            words, _, _ = found.setdefault((x, y, lettering.fill is None), ({}, lettering, mark.is_labelled_beside))
            words[label.words] = None
    return [(" ".join(words), x, y, *looks) for (x, y, _), (words, *looks) in found.items()]


def _arrows(canvas: _Canvas, found: Arrows) -> list[tuple[int, ...]]:
    """Their places and their clockwise angles."""
    places = canvas.place(np.column_stack([found.places.real, found.places.imag])).tolist()
    return [(x, y, round(-angle)) for (x, y), angle in zip(places, np.angle(found.headings, deg=True), strict=True)]


def _names(canvas: _Canvas, network: Network, box: Box, view: _View, marks: list[Mark]) -> list[list[tuple[Any, ...]]]:
    """Per scale, the names that keep clear of the routes, with their kinds, places and clockwise angles."""
    by_scale = []
    for scale, (lines, numbers, _) in zip(_SCALES, view.by_scale, strict=True):
        size = _NAME_PIXELS * scale / canvas.scale
        names = plane_names(network).place(
            box, size, lines, [*numbers, lettered_places(marks)], covered_by(marks, size)
        )
        places = canvas.place(np.reshape([(name.x, name.y) for name in names], (-1, 2))).tolist()
        by_scale.append(
            [(name.text, name.kind, x, y, round(-name.angle)) for name, (x, y) in zip(names, places, strict=True)]
        )
    return by_scale


def _lines(canvas: _Canvas, results: dict[str, Result], view: _View) -> list[dict[str, Any]]:
    """What the template needs of each route, in the order of painting."""
    drawn = view.routes.strokes
    described = [
        {
            "id": f"{list(results).index(stroke.name)}-{stroke.route.rank}",
            "rank": stroke.route.rank,
            "colour": stroke.colour,
            "ink": palette.ink_on(stroke.colour),
            "width": round(view.routes.width_of(stroke), 2),
            "dashes": stroke.dash_array(view.routes.width),
            "is_cased": not stroke.is_baseline,
            "name": route_name(stroke.name, stroke.route),
            "caption": captions.route_caption(results[stroke.name], stroke.route),
            "paths": [canvas.path(_as_shapes(one.lines[place])) for one in view.by_scale],
            "numbers": [canvas.place(one.numbers[place]).tolist() for one in view.by_scale],
        }
        for place, stroke in enumerate(drawn)
    ]
    return [described[place] for place in bottom_to_top(drawn)]


def _as_shapes(line: layout.Points) -> Shapes:
    return Shapes(np.array([0, len(line)]), line)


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
