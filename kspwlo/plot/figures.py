"""Whole figures of a network, a result or a comparison: their panels, titles and legends."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from kspwlo.display import captions, layout
from kspwlo.display.captions import Results, named_results, printable
from kspwlo.display.closures import conditions
from kspwlo.display.layout import Box
from kspwlo.display.neighbourhood import check_whole_can_be_drawn, near_routes
from kspwlo.display.palette import INK
from kspwlo.display.strokes import strokes
from kspwlo.errors import KspwloError, whole_number
from kspwlo.network import Network
from kspwlo.network.positions import node_positions
from kspwlo.network.weights import Weight, edge_weights
from kspwlo.plot import maps, marks
from kspwlo.plot.canvas import (
    MUTED,
    TEXT_SIZE,
    TITLE_SIZE,
    Key,
    add_colour_bar,
    literal,
    new_axes,
    new_figure,
    set_title,
)
from kspwlo.plot.layers import Layer, add_keys, draw_layers, layer_keys, read_layers, with_layers
from kspwlo.plot.lettering import RankKey, RouteLines, draw_names, draw_routes
from kspwlo.plot.maps import MOST_ROUTES_DRAWN
from kspwlo.plot.marks import draw_links, draw_nodes, draw_roles
from kspwlo.result import Result
from kspwlo.search.route import Route

MOST_LEGEND_ROWS = 10
_LONGEST_TITLE = 64  # characters; the rest of the settings then go in the legend
_PANEL_INCHES = 3.3
_ROW_INCHES = 0.165
_COLOUR_BAR_INCHES = 0.8
_SEARCH_CAPTION = "Labels made at a junction"
_SEARCH_SHADES = LinearSegmentedColormap.from_list("labels", ["#D9C6F0", "#A883D6", "#5B2A9D", "#23093F"])


class _Extras(NamedTuple):
    """What a panel shows beside its result. `bottlenecks` is None unless they were asked for."""

    layers: list[Layer]
    bottlenecks: NDArray[np.intp] | None


def plot_network(
    network: Network,
    ax: Axes | None = None,
    *,
    weight: Weight = None,
    title: str | None = None,
    diagram: bool | None = None,
    layers: Any = None,
) -> Axes:
    """Draw a network without routes.

    Parameters
    ----------
    network
        It is drawn as a map of its streets or, if it is small and on no map, as a diagram.
    ax
        The Matplotlib axes to draw in. By default a new figure is made.
    weight
        What a diagram writes on the edges, as for `kspwlo.solve`.
    title
        The heading. By default it is the network's name, and "" leaves it out.
    diagram
        True names every node and writes every weight, and False draws a map. By default the network decides.
    layers
        Your own shapes, as for `plot_result`.

    Returns
    -------
    matplotlib.axes.Axes
        The drawing.
    """
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network but got a {type(network).__name__}; pass it to kspwlo.load() first.")
    diagram = _as_diagram(network, diagram)
    weights = edge_weights(network, weight)
    check_whole_can_be_drawn(network)
    user_layers = read_layers(network, layers)
    if diagram:
        view = _diagram_view(network, user_layers)
    else:
        view = Box.framing(with_layers(layout.edge_lines(network).points, user_layers), 0.02)
    keys = layer_keys(user_layers, view)
    if ax is None:
        ax = new_axes(*_single_size(network, view, diagram, math.ceil(len(keys) / 3)))
    if diagram:
        _show_diagram(ax, view)
        draw_layers(ax, user_layers)
        draw_links(ax, network, layout.links(network, weights), weights)
        draw_nodes(ax, network)
    else:
        maps.draw_streets(ax, network, view, "#92979F")
        draw_names(ax, network, taken=draw_layers(ax, user_layers))
        maps.draw_scale_bar(ax, network, view)
    maps.draw_credit(ax, _credit(network, diagram))
    add_keys(ax, keys)
    own_name = "" if network.name == "network" else network.name
    set_title(ax, own_name if title is None else title)
    return ax


def plot_result(
    result: Result,
    ax: Axes | None = None,
    *,
    title: str | None = None,
    legend: bool = True,
    search: bool = False,
    diagram: bool | None = None,
    layers: Any = None,
    bottlenecks: marks.AskedBottlenecks = False,
) -> Axes:
    """Draw a result's routes on its network. A route's colour shows its rank.

    Parameters
    ----------
    result
        What `kspwlo.solve` returned.
    ax
        The Matplotlib axes to draw in. By default a new figure is made.
    title
        The heading. By default it names the algorithm and what was asked, and "" leaves it out.
    legend
        List each route's cost, detour and largest overlap with an earlier route.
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

    Returns
    -------
    matplotlib.axes.Axes
        The drawing. Save it with `.figure.savefig("routes.png")`.
    """
    if not isinstance(result, Result):
        raise KspwloError(f"Expected what solve() returns, but got a {type(result).__name__}.")
    diagram = _as_diagram(result.network, diagram)
    extras = _Extras(read_layers(result.network, layers, [result]), marks.bottleneck_edges(result, bottlenecks))
    [result] = near_routes([result], MOST_ROUTES_DRAWN)
    view = _view([result], diagram, search, extras.layers)
    shades = _shades([result], search)
    heading = f"{captions.label(result.algorithm)}, {captions.settings(result)}"
    has_room = len(heading) <= _LONGEST_TITLE
    if not has_room:
        heading = heading.removesuffix(", ".join(["", *captions.unusual_settings(result.query)]))
    remarks = _keys(result, diagram, extras, view)
    remarks += _remarks(result, diagram, search, with_settings=title is not None or not has_room)
    if ax is None:
        width, height = _single_size(result.network, view, diagram, _legend_rows(result, remarks) if legend else 0)
        ax = new_axes(width + (_COLOUR_BAR_INCHES if search and not diagram else 0), height)
        ax.set_anchor("N")  # so that spare height goes to the legend
    _draw_panel(ax, result, view, diagram, shades, 2.0, extras)
    if not diagram:
        maps.draw_scale_bar(ax, result.network, view)
        if shades is not None:
            add_colour_bar([ax], shades, _SEARCH_CAPTION)
    maps.draw_credit(ax, _credit(result.network, diagram))
    set_title(ax, heading if title is None else title)
    if legend:
        _add_legend(ax, result, diagram, remarks, streets=True)
    return ax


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
    bottlenecks: marks.AskedBottlenecks = False,
) -> Figure:
    """Draw a lettered panel per result, all at one scale, as in Figure 24 of the paper.

    Parameters
    ----------
    results
        What `kspwlo.compare` returns, or any mapping of names to results on one network.
    columns
        How many panels stand in a row. By default there are up to four, depending on their number.
    title
        A heading above all the panels. By default there is none.
    legend, search, diagram, layers, bottlenecks
        As for `plot_result`.
    figure
        An empty Matplotlib figure to draw in, which is resized. By default a new one is made.

    Returns
    -------
    matplotlib.figure.Figure
        The whole figure.
    """
    named = named_results(results)
    panels = near_routes(list(named.values()), MOST_ROUTES_DRAWN)
    network = panels[0].network
    diagram = _as_diagram(network, diagram)
    if columns is None:
        columns = 3 if len(panels) <= 9 else 4
        if len(panels) == 4:
            columns = 2
    columns = min(whole_number("columns", columns, 1), len(panels))
    rows = math.ceil(len(panels) / columns)
    user_layers = read_layers(network, layers, named.values())
    extras = [_Extras(user_layers, marks.bottleneck_edges(result, bottlenecks)) for result in named.values()]
    view = _view(panels, diagram, search, user_layers)
    shades = _shades(panels, search)

    width = max(_PANEL_INCHES, 7 / columns if columns < 3 and not diagram else 0, _diagram_inches(network) * diagram)
    asked = {captions.settings(result) for result in panels}
    remarks = []
    for place, result in enumerate(panels):
        # The layers are the same in every panel, so the first names them for all.
        explained = extras[place] if place == 0 else extras[place]._replace(layers=[])
        remarks.append(
            _keys(result, diagram, explained, view) + _remarks(result, diagram, search, with_settings=len(asked) > 1)
        )
    legend_rows = list(map(_legend_rows, panels, remarks))
    captions_height = sum(
        0.36 + legend * _ROW_INCHES * max(legend_rows[first : first + columns])
        for first in range(0, len(panels), columns)
    )
    figure = new_figure() if figure is None else figure
    figure.set_layout_engine("constrained")
    figure.set_size_inches(
        columns * width + (_COLOUR_BAR_INCHES if search and not diagram else 0),
        rows * (width - 0.1) * view.height / view.width + captions_height + 0.5 + 0.3 * bool(title),
    )
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(panels))]
    for place, (ax, name, result) in enumerate(zip(axes, named, panels, strict=True)):
        _draw_panel(ax, result, view, diagram, shades, 1.6, extras[place])
        letter = f"({chr(ord('a') + place)}) " if 1 < len(panels) <= 26 else ""
        set_title(ax, letter + printable(captions.label(name), 36))
        if legend:
            _add_legend(ax, result, diagram, remarks[place], streets=False)
    if not diagram:
        maps.draw_scale_bar(axes[0], network, view)
        if shades is not None:
            add_colour_bar(axes, shades, _SEARCH_CAPTION)
    footer = "   ·   ".join(filter(None, [asked.pop() if len(asked) == 1 else "", _credit(network, diagram)]))
    figure.supxlabel(
        footer, x=0.995, ha="right", size=TEXT_SIZE, color=MUTED, url=maps.credit_link(footer), **literal(footer)
    )
    if title:
        figure.suptitle(printable(title), size=TITLE_SIZE + 1.5, color=INK, **literal(printable(title)))
    return figure


def _as_diagram(network: Network, wish: bool | None) -> bool:
    if wish and network.edge_count > 5 * layout.MOST_DIAGRAM_EDGES:
        raise KspwloError(f"{network.name} has {network.edge_count:,} edges, too many to label; leave out diagram=.")
    return layout.is_diagram(network) if wish is None else wish


def _credit(network: Network, diagram: bool) -> str:
    return printable(maps.attribution(network)) if diagram else maps.credit(network)


def _view(results: Sequence[Result], diagram: bool, search: bool, layers: list[Layer]) -> Box:
    network = results[0].network
    if diagram:
        return _diagram_view(network, layers)
    searched = [node_positions(network)[_label_counts(result) > 0] for result in results if search]
    return Box.framing(with_layers(np.concatenate([maps.trip_points(results), *searched]), layers))


def _diagram_view(network: Network, layers: list[Layer]) -> Box:
    points = [node_positions(network), *(link.points for link in layout.links(network))]
    return Box.framing(with_layers(np.concatenate(points), layers), 0.08, (0.3, 1.2))


def _diagram_inches(network: Network) -> float:
    return min(1.25 * math.sqrt(network.node_count), 8)


def _single_size(network: Network, view: Box, diagram: bool, legend_rows: int) -> tuple[float, float]:
    shape = view.height / view.width
    width = max(4.6, 1.2 * _diagram_inches(network)) / max(1, shape) if diagram else min(7, 6 / shape)
    return width, (width - 0.1) * shape + 0.4 + legend_rows * _ROW_INCHES


def _label_counts(result: Result) -> Any:
    if result.trace is None:
        raise KspwloError("search=True needs a record of the search; pass trace=True to solve() or compare().")
    return result.trace.labels_per_node


def _shades(results: Sequence[Result], search: bool) -> ScalarMappable | None:
    if not search:
        return None
    return ScalarMappable(LogNorm(1, max(10, *(_label_counts(result).max() for result in results))), _SEARCH_SHADES)


def _show_diagram(ax: Axes, view: Box) -> None:
    maps.show_view(ax, view)
    ax.spines[:].set_visible(False)


def _draw_panel(
    ax: Axes, result: Result, view: Box, diagram: bool, shades: ScalarMappable | None, width: float, extras: _Extras
) -> None:
    network = result.network
    query = result.query
    counts = None if shades is None else _label_counts(result)
    if diagram:
        _show_diagram(ax, view)
        links = layout.links(network, result.weights)
        lines, streets = layout.diagram_lines(network, links)
        draw_links(ax, network, links, result.weights)
        draw_layers(ax, extras.layers)
        ends = [node for nodes in query.trip.terminals for node in nodes]
        draw_nodes(ax, network, ends, counts, shades)
        draw_roles(ax, result, lines)
        taken = np.array([*node_positions(network), *(link.label_at for link in links)])
    else:
        lines = layout.edge_lines(network)
        streets = None
        maps.draw_streets(ax, network, view)
        maps.draw_changes(ax, query)
        taken = np.concatenate([marks.draw_ends(ax, result), maps.change_points(query), draw_layers(ax, extras.layers)])
        if counts is not None and shades is not None:
            busiest_last = np.argsort(counts)[np.count_nonzero(counts == 0) :]
            x, y = node_positions(network)[busiest_last].T
            fills = shades.to_rgba(counts[busiest_last])
            ax.scatter(x, y, s=6 * width, c=fills, linewidths=0, zorder=2, rasterized=len(x) > 5000, gid="labels")
            width *= 0.55  # or the routes would hide the very junctions that were searched most
    if extras.bottlenecks is not None:
        lanes = min(len(result.routes), MOST_LEGEND_ROWS)
        marks.draw_bottlenecks(ax, lines, extras.bottlenecks, 1.3 * width * lanes + 6)
    routes = RouteLines(strokes({result.algorithm: result.routes[:MOST_ROUTES_DRAWN]}), lines, streets, width, taken)
    draw_routes(ax, routes)
    if not diagram and shades is None:
        draw_names(ax, network, routes, taken)


def _keys(result: Result, diagram: bool, extras: _Extras, view: Box) -> list[Key]:
    keys = [] if diagram else marks.end_keys(result)
    if not diagram and maps.avoided_lines(result.query) is not None:
        keys.append(Key(Line2D([], [], color=maps.AVOIDED_COLOUR, linewidth=1.5), "closed"))
    if extras.bottlenecks is not None:
        keys.append(marks.bottleneck_key(result.network, extras.bottlenecks))
    return keys + layer_keys(extras.layers, view)


def _remarks(result: Result, diagram: bool, search: bool, with_settings: bool) -> list[Key]:
    unlisted = len(result.routes) - MOST_LEGEND_ROWS
    undrawn = f"; the first {MOST_ROUTES_DRAWN} are drawn" if len(result.routes) > MOST_ROUTES_DRAWN else ""
    # On a map the stops have a key of their own.
    query = result.query if diagram else replace(result.query, via=())
    remarks = [
        f"and {unlisted:,} more{undrawn}" if unlisted > 0 else "",
        printable(conditions(query, with_settings)),
        captions.options_caption(result),
        f"{result.counters.labels:,} labels" if search else "",
        captions.shortfall(result),
    ]
    return [Key(Line2D([], [], linestyle=""), line) for remark in remarks for line in textwrap.wrap(remark, 44)]


def _legend_rows(result: Result, remarks: list[Key]) -> int:
    return min(len(result.routes), MOST_LEGEND_ROWS) + len(remarks)


def _add_legend(ax: Axes, result: Result, diagram: bool, remarks: list[Key], streets: bool) -> None:
    """Under the map, where it hides nothing."""
    entries: list[tuple[Any, str]] = []
    for route in result.routes[:MOST_LEGEND_ROWS]:
        words = captions.route_caption(result, route)
        if not diagram and (ends := marks.ends_taken(route)):
            words += f", {ends}"
        if streets and not diagram and (names := route.main_streets(2, in_travel_order=True)):
            words += printable(f", via {' and '.join(names)}", 48)
        entries.append((route, words))
    routes = len(entries)
    entries += remarks
    legend = ax.legend(
        *zip(*entries, strict=True), loc="upper left", bbox_to_anchor=(0, 0), frameon=False, fontsize=TEXT_SIZE,
        borderaxespad=0.1, borderpad=0.3, labelspacing=0.3, handlelength=1.5, handletextpad=0.5,
        handler_map={Route: RankKey()},
    )  # fmt: skip
    for place, text in enumerate(legend.get_texts()):
        text.set(color=INK if place < routes else MUTED, **literal(text.get_text()))
