"""Figures of a network, a result or a comparison: what each panel shows, and what is said under it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from kspwlo.display import captions, layout, styles
from kspwlo.display.captions import Results, named_results, printable
from kspwlo.display.diagram import Diagram, diagram_of, roles
from kspwlo.display.ground import Ground, plane_ground
from kspwlo.display.layout import Box
from kspwlo.display.marks import Label, Mark, keys_of, sample_of, with_marks_close_by
from kspwlo.display.neighbourhood import check_whole_can_be_drawn, near_routes
from kspwlo.display.palette import rank_colour
from kspwlo.display.scene import AskedBottlenecks, credit, one_scene, points_to_frame, scenes_of
from kspwlo.display.strokes import MOST_ROUTES_DRAWN, OWN_ROUTE, RouteDrawing, strokes
from kspwlo.display.user_layers import layer_marks
from kspwlo.errors import KspwloError, whole_number
from kspwlo.network import Network
from kspwlo.network.positions import node_positions
from kspwlo.network.weights import Weight, edge_weights
from kspwlo.plot.canvas import check_width
from kspwlo.plot.diagram import usual_inches, view_of
from kspwlo.plot.key_box import Entry
from kspwlo.plot.panel import Panel
from kspwlo.plot.sheet import Cell, Foot, Sheet
from kspwlo.plot.text import COLUMN_INCHES
from kspwlo.result import Result
from kspwlo.search.route import Route

MOST_LEGEND_ROWS = 10
_NARROWEST_PANEL_INCHES = 1.6
_SEARCH_CAPTION = "Labels made at a junction"
_SEARCH_SHADES = LinearSegmentedColormap.from_list("labels", ["#D9C6F0", "#A883D6", "#5B2A9D", "#23093F"])
# A diagram shows its ends as nodes, and writes a closure or a factor on the edge.
_DRAWN_IN_A_DIAGRAM = ("layer-areas", "layer-lines", "layer-points", "closed-area", "slowed-area", "bottleneck")


def plot_network(
    network: Network,
    ax: Axes | None = None,
    *,
    weight: Weight = None,
    title: str | None = None,
    diagram: bool | None = None,
    layers: Any = None,
    width: float | None = None,
) -> Axes:
    """Draw a network without routes.

    Parameters
    ----------
    network
        It is drawn as a map of its streets or, if it is small and on no map, as a diagram.
    ax
        Matplotlib axes, whose room the map shares with its title and its key. By default a new figure is made.
    weight
        What a diagram writes on the edges, as for `kspwlo.solve`.
    title
        The heading. By default it is the network's name, and "" leaves it out.
    diagram
        True names every node and writes every weight, and False draws a map. By default the network decides.
    layers, width
        As for `plot_result`.

    Returns
    -------
    matplotlib.axes.Axes
        The drawing.
    """
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network but got a {type(network).__name__}; pass it to kspwlo.load() first.")
    width = check_width(width, ax)
    weights = edge_weights(network, weight)
    small_graph = diagram_of(network, weights) if _as_diagram(network, diagram) else None
    check_whole_can_be_drawn(network)
    ground = plane_ground(network)
    marks = layer_marks(ground, layers)
    if small_graph:
        view = view_of(small_graph, with_marks_close_by(small_graph.points, marks))
    else:
        view = Box.framing(with_marks_close_by(ground.lines.points, marks), 0.02)
    if title is None:
        title = "" if network.name == "network" else network.name
    foot = Foot(keys_of(marks, view), credit=credit(network, bool(small_graph)))
    inches = width or single_inches(view, small_graph)
    [panel] = Sheet(ax, inches, view, [Cell(title)], foot, fits_a_screen=width is None).panels
    panel.marks = marks
    if small_graph:
        panel.show_diagram(small_graph)
    else:
        panel.show_streets(network, "#92979F")
        panel.has_scale_bar = bool(network.crs)
    return panel.ax


def plot_result(
    result: Result,
    ax: Axes | None = None,
    *,
    title: str | None = None,
    legend: bool = True,
    search: bool = False,
    diagram: bool | None = None,
    layers: Any = None,
    bottlenecks: AskedBottlenecks = False,
    width: float | None = None,
) -> Axes:
    """Draw a result's routes on its network. A route's colour shows its rank.

    Parameters
    ----------
    result
        What `kspwlo.solve` returned.
    ax
        Matplotlib axes, whose room the map shares with its title and its key. By default a new figure is made.
    title
        The heading. By default it names the algorithm and what was asked, and "" leaves it out.
    legend
        List each route's cost, detour and largest overlap with an earlier route, and give a key to the marks.
    search
        Shade the junctions by the labels made there. The result must come from `solve(..., trace=True)`.
    diagram
        Whether to name every node and write every weight. By default that is done for small networks on no map.
    layers
        A list of your own areas, lines or points, to draw under the routes. Each is a GeoDataFrame or GeoSeries in any
        CRS, or a Shapely shape in the network's own. With a dict, such as `{"Flood": flood}`, the legend names them.
        Up to 20 points in a layer are labelled from its column `name`.
    bottlenecks
        True marks the edges that every route must use. You can also give what `kspwlo.bottlenecks` returned.
    width
        The figure's width in inches, such as 3.3 for one column of a journal. Type and lines are sized to suit.
        By default a figure with one map is no higher than a small screen.

    Returns
    -------
    matplotlib.axes.Axes
        The drawing. Save it with `.figure.savefig("routes.png")`.
    """
    if not isinstance(result, Result):
        raise KspwloError(f"Expected what solve() returns, but got a {type(result).__name__}.")
    width = check_width(width, ax)
    content = _content([result], diagram, search, layers, bottlenecks)
    query = result.query
    said = [*captions.unusual_settings(replace(query, via=())), *_lorry(result)]  # The picture shows the stops.
    if title is None:
        title = f"{captions.label(result.algorithm)}, {captions.k_and_theta(query)}"
    cell = Cell(title, _rows(result, content, with_streets=True) if legend else ())
    foot = _foot(content, legend, ", ".join(said) if legend else "")
    inches = width or single_inches(content.view, content.pictures[0].diagram)
    sheet = Sheet(ax, inches, content.view, [cell], foot, fits_a_screen=width is None)
    _fill(sheet, content)
    return sheet.panels[0].ax


def plot_comparison(
    results: Results,
    *,
    columns: int | None = None,
    title: str | None = None,
    legend: bool = True,
    search: bool = False,
    diagram: bool | None = None,
    figure: Figure | None = None,
    layers: Any = None,
    bottlenecks: AskedBottlenecks = False,
    width: float | None = None,
) -> Figure:
    """Draw a lettered panel per result, all at one scale, as in Figure 24 of the paper.

    Parameters
    ----------
    results
        What `kspwlo.compare` returns, or any mapping of names to results on one network.
    columns
        How many panels stand in a row. By default there are up to four, depending on their number and the width.
    title
        A heading above all the panels. By default there is none.
    legend, search, diagram, layers, bottlenecks, width
        As for `plot_result`.
    figure
        An empty Matplotlib figure or subfigure to draw in, which keeps its size. By default a new one is made.

    Returns
    -------
    matplotlib.figure.Figure
        The whole figure.
    """
    named = named_results(results)
    width = check_width(width, figure)
    columns = _columns(len(named), columns, width)
    content = _content(list(named.values()), diagram, search, layers, bottlenecks)
    asked = [", ".join([captions.settings(result), *_lorry(result)]) for result in named.values()]
    is_one_question = len(set(asked)) == 1
    cells = []
    for place, (name, result) in enumerate(named.items()):
        letter = f"({chr(ord('a') + place)}) " if 1 < len(named) <= 26 else ""
        rows = _rows(result, content, with_streets=len(named) == 1)
        if not is_one_question:
            rows.append(Entry(asked[place], is_muted=True))
        cells.append(Cell(letter + printable(captions.label(name), 60), rows if legend else ()))
    fits_a_screen = width is None
    if width is None:
        small_graph = content.pictures[0].diagram
        width = columns * (usual_inches(small_graph.ground.network) if small_graph else COLUMN_INCHES)
        width = single_inches(content.view, small_graph) if len(named) == 1 else max(width, 0 if small_graph else 7)
    foot = _foot(content, legend, asked[0] if is_one_question else "")
    sheet = Sheet(figure, width, content.view, cells, foot, columns, title or "", fits_a_screen)
    _fill(sheet, content)
    return sheet.figure


def single_inches(view: Box, small_graph: Diagram | None = None) -> float:
    """The usual width of a figure with one picture."""
    shape = view.height / view.width
    if small_graph:
        return max(4.6, 1.2 * usual_inches(small_graph.ground.network)) / max(1, shape)
    return min(7, 5.2 / shape)


def _columns(count: int, asked: int | None, width: float | None) -> int:
    if asked is not None:
        return min(whole_number("columns", asked, 1), count)
    usual = 3 if count <= 9 else 4
    if count == 4:
        usual = 2
    return min(usual, count, int(width / _NARROWEST_PANEL_INCHES) if width else usual)


def _as_diagram(network: Network, wish: bool | None) -> bool:
    if wish and network.edge_count > 5 * layout.MOST_DIAGRAM_EDGES:
        raise KspwloError(f"{network.name} has {network.edge_count:,} edges, too many to label; leave out diagram=.")
    return layout.is_diagram(network) if wish is None else wish


# What the panels of results show. All of it is worked out before a figure is made, so that an error leaves none.


class _Picture(NamedTuple):
    result: Result
    marks: list[Mark]
    diagram: Diagram | None


class _Content(NamedTuple):
    ground: Ground
    pictures: list[_Picture]
    view: Box
    shades: ScalarMappable | None

    @property
    def is_diagram(self) -> bool:
        return self.pictures[0].diagram is not None


def _content(
    results: Sequence[Result], diagram: bool | None, search: bool, layers: Any, bottlenecks: AskedBottlenecks
) -> _Content:
    is_diagram = _as_diagram(results[0].network, diagram)
    drawn = near_routes(results)
    ground = plane_ground(drawn[0].network)
    shades = None
    if search:
        shades = ScalarMappable(LogNorm(1, max(10, *(_label_counts(one).max() for one in drawn))), _SEARCH_SHADES)
    if is_diagram:
        pictures = [_diagram_picture(result, layers, bottlenecks) for result in results]
        graphs = [picture.diagram for picture in pictures if picture.diagram]
        points = np.concatenate([graph.points for graph in graphs])
        return _Content(ground, pictures, view_of(graphs[0], with_marks_close_by(points, pictures[0].marks)), shades)
    scenes = scenes_of(results, ground, layers, bottlenecks)
    searched = [ground.nodes[_label_counts(result) > 0] for result in drawn if search]
    view = Box.framing(np.concatenate([points_to_frame(ground, drawn, one_scene(scenes)), *searched]))
    return _Content(ground, [_Picture(*pair, None) for pair in zip(drawn, scenes, strict=True)], view, shades)


def _diagram_picture(result: Result, layers: Any, bottlenecks: AskedBottlenecks) -> _Picture:
    ends = [node for nodes in result.query.trip.terminals for node in nodes]
    diagram = diagram_of(result.network, result.weights, ends)
    [marks] = scenes_of([result], diagram.ground, layers, bottlenecks)
    return _Picture(result, [mark for mark in marks if mark.kind in _DRAWN_IN_A_DIAGRAM], diagram)


def _label_counts(result: Result) -> Any:
    if result.trace is None:
        raise KspwloError("search=True needs a record of the search; pass trace=True to solve() or compare().")
    return result.trace.labels_per_node


def _fill(sheet: Sheet, content: _Content) -> None:
    first_on: dict[int, Panel] = {}  # by network
    for panel, (result, marks, diagram) in zip(sheet.panels, content.pictures, strict=True):
        panel.marks = marks
        drawn = strokes({result.algorithm: result.routes[:MOST_ROUTES_DRAWN]})
        if diagram:
            artists = panel.show_diagram(diagram)
            artists.roles = roles(result.query)
            if content.shades:
                artists.counts = _label_counts(result)
                artists.shades = content.shades
            panel.routes = RouteDrawing(drawn, diagram.ground.lines, streets=diagram.link_of)
            continue
        first = first_on.setdefault(id(result.network), panel)
        if first is panel:
            panel.show_streets(result.network, with_names=content.shades is None)
        else:
            panel.show_streets_of(first)
        panel.routes = RouteDrawing(drawn, content.ground.lines, width=3.3)
        if content.shades:
            _shade_junctions(panel, result, content.shades)
            panel.routes.width *= 0.55  # or the routes would hide the very junctions that were searched most
    sheet.panels[0].has_scale_bar = bool(content.ground.metre) and not content.is_diagram


def _shade_junctions(panel: Panel, result: Result, shades: ScalarMappable) -> None:
    counts = _label_counts(result)
    busiest_last = np.argsort(counts)[np.count_nonzero(counts == 0) :]
    x, y = node_positions(result.network)[busiest_last].T
    fills = shades.to_rgba(counts[busiest_last])
    dots = panel.ax.scatter(x, y, c=fills, linewidths=0, zorder=2, rasterized=len(x) > 5000, gid="labels")
    panel.size_dots(dots, 6)


# What is said under the panels.


def _lorry(result: Result) -> list[str]:
    return [f"for {result.query.lorry}"] if result.query.lorry else []


def _foot(content: _Content, with_key: bool, remark: str) -> Foot:
    marks = one_scene(picture.marks for picture in content.pictures)
    return Foot(
        keys_of(marks, content.view) if with_key else (),
        printable(remark),
        credit(content.ground.network, content.is_diagram),
        None if content.is_diagram else content.shades,
        _SEARCH_CAPTION,
    )


def _rows(result: Result, content: _Content, with_streets: bool) -> list[Entry]:
    """A row for each route, and then what is unusual about this result."""
    rows = []
    for route in result.routes[:MOST_LEGEND_ROWS]:
        words = [captions.route_caption(result, route)]
        if not content.is_diagram:
            words.append(captions.ends_joined(route, with_districts=False))
            if with_streets and (names := route.main_streets(2, in_travel_order=True)):
                words.append(printable(f"via {' and '.join(names)}", 60))
        rows.append(Entry(", ".join(filter(None, words)), _route_sample(route)))
    remarks = []
    if len(result.routes) > MOST_LEGEND_ROWS:
        undrawn = f"; the first {MOST_ROUTES_DRAWN} are drawn" if len(result.routes) > MOST_ROUTES_DRAWN else ""
        remarks.append(f"and {len(result.routes) - MOST_LEGEND_ROWS:,} more{undrawn}")
    remarks.append(captions.options_caption(result))
    if content.shades:
        remarks.append(f"{result.counters.labels:,} labels")
    remarks.append(captions.shortfall(result))
    return rows + [Entry(remark, is_muted=True) for remark in remarks]


def _route_sample(route: Route) -> Mark:
    """The numbered disc that it has on the map. One's own route has no number, so it shows as its line."""
    if route.query.algorithm == OWN_ROUTE:
        return sample_of(Mark("route", shapely.LineString([(0, 0), (1, 0)]), styles.OWN_ROUTE))
    number = Label(str(route.rank), 0, 0)
    return Mark("route", shapely.Point(0, 0), styles.number_style(rank_colour(route.rank)), labels=(number,))
