"""Maps of a number per street, such as its load, or per junction."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_hex
from numpy.typing import NDArray

from kspwlo.display.captions import printable
from kspwlo.display.ground import plane_ground
from kspwlo.display.layout import Box, Points
from kspwlo.display.marks import Key, Label, Mark, keys_of, with_marks_close_by
from kspwlo.display.neighbourhood import check_whole_can_be_drawn, near_edges
from kspwlo.display.palette import ALARM, INK
from kspwlo.display.scene import credit
from kspwlo.display.styles import CLOSED_STREET, Pen, Style, number_style
from kspwlo.display.user_layers import layer_marks
from kspwlo.errors import KspwloError, counted, show, unknown_choice
from kspwlo.network import Network
from kspwlo.network.directions import street_numbers
from kspwlo.plot.canvas import check_width
from kspwlo.plot.figures import single_inches
from kspwlo.plot.panel import Panel
from kspwlo.plot.sheet import Cell, Foot, Sheet

_MEANINGS = {
    "alternatives": "Alternative routes on the street",
    "routes": "Routes on the street",
    "shortest": "Shortest routes on the street",
    "load": "Trips on the street",
    "shift": "Trips gained or lost against shortest routes alone",
}
_MORE = LinearSegmentedColormap.from_list("load", ["#F3C98B", "#D55E00", "#7A1F3D", "#2B0B2E"])
_MORE_OR_LESS = LinearSegmentedColormap.from_list("shift", ["#04386B", "#2F8FCB", "#D9D6D2", "#E8802E", "#8A2500"])

# From dark to light, so that the order shows in grey print and to the colour-blind.
_SHADES = LinearSegmentedColormap.from_list("nodes", ["#2B0B2E", "#C62828", "#F2A93B", "#CFEBDD"])
_MOST_CLASSES = 6
_MOST_NUMBERED = 3
_DELAY_UNITS = {"m": ("km", 1000), "s": ("min", 60)}


def _map_of(
    network: Network, points: Points, foot: Foot, ax: Axes | None, title: str | None, layers: Any, width: float | None
) -> Panel:
    """The streets round these points, with the user's layers."""
    width = check_width(width, ax)
    marks = layer_marks(plane_ground(network), layers)
    view = Box.framing(with_marks_close_by(points, marks), 0.04)
    foot = foot._replace(keys=[*foot.keys, *keys_of(marks, view)], credit=credit(network))
    cell = Cell(network.name if title is None else title)
    [panel] = Sheet(ax, width or single_inches(view), view, [cell], foot, fits_a_screen=width is None).panels
    panel.show_streets(network)
    panel.marks = marks
    panel.has_scale_bar = bool(network.crs)
    return panel


# A map of the load per street.


def plot_load(
    network: Network,
    load: Any,
    column: str | None = None,
    ax: Axes | None = None,
    *,
    title: str | None = None,
    layers: Any = None,
    width: float | None = None,
) -> Axes:
    """Draw the traffic of a batch as the width and colour of the streets, with both directions added up.

    It also draws critical links, each as a dot. The worst are numbered by their row, and named in the key.

    Parameters
    ----------
    network
        The network on which the batch was solved.
    load
        The table that `kspwlo.edge_load` or `kspwlo.critical_links` returned.
    column
        Which of its columns to draw: "routes", "shortest", "alternatives", "load" or "shift". By default it is "load",
        or "alternatives" if `edge_load` had neither a demand nor shares. For critical links it is "delay", which
        is the default, "cut_off" or "load".
    ax
        Matplotlib axes, whose room the map shares with its title and its key. By default a new figure is made.
    title
        The heading. By default it is the network's name.
    layers, width
        As for `plot_result`.

    Returns
    -------
    matplotlib.axes.Axes
        The map.
    """
    if {"cut_off", "delay"} <= set(getattr(load, "columns", ())) and load.index.name == "edge":
        return _plot_critical_links(network, load, column, ax, title, layers, width)
    if column is None:
        has_trips = "load" in getattr(load, "columns", ()) and not load.attrs.get("counts_pairs")
        column = "load" if has_trips else "alternatives"
    if column not in _MEANINGS:
        raise unknown_choice("column", column, _MEANINGS)
    if column not in getattr(load, "columns", ()) or load.index.name != "edge":
        raise KspwloError("Expected the table that edge_load() or critical_links() returns, with its index.")
    if load.empty:
        raise KspwloError("No route uses any street, so there is no load to draw. See the batch's status column.")
    edges = load.index.to_numpy()
    _, first, street = np.unique(street_numbers(network, edges), return_index=True, return_inverse=True)
    values = np.bincount(street, load[column].to_numpy(np.float64))
    order = np.argsort(np.abs(values))[np.count_nonzero(values == 0) :]
    most = np.abs(values).max() or 1

    network = near_edges(network, edges)
    every_line = plane_ground(network).lines
    start, points = every_line.take(edges[first[order]])
    lines = LineCollection(
        np.split(points, start[1:-1]) if len(order) else [],
        array=values[order],
        cmap=_MORE_OR_LESS if column == "shift" else _MORE,
        norm=Normalize(-most if column == "shift" else 0, most),
        capstyle="round",
        zorder=2,
        gid="load",
    )
    foot = Foot(shades=ScalarMappable(lines.norm, lines.cmap), caption=_MEANINGS[column])
    panel = _map_of(network, every_line.take(edges).points, foot, ax, title, layers, width)
    panel.add_lines(lines, 0.8 + 6 * np.abs(values[order]) / most)
    return panel.ax


# A map of critical links. Most are too short to see on a town's map, so each has a dot.


def _plot_critical_links(
    network: Network,
    links: Any,
    column: str | None,
    ax: Axes | None,
    title: str | None,
    layers: Any,
    width: float | None,
) -> Axes:
    if links.empty:
        raise KspwloError("No road was tried, so there is nothing to draw. See the batch's status column.")
    unit, size = _DELAY_UNITS.get(links.attrs.get("unit", ""), ("", 1))
    captions = {
        "delay": "Delay of all trips if the road is lost" + (f", in {unit}" if unit else ""),
        "cut_off": "Trips cut off if the road is lost",
        "load": _MEANINGS["load"],
    }
    if column is None:
        column = "delay" if (links["delay"] > 0).any() else "cut_off"
    if column not in captions:
        raise unknown_choice("column", column, captions)
    links = links.assign(delay=links["delay"] / size)
    values = links[column].to_numpy(np.float64).clip(0)
    most = values.max() or 1
    order = np.argsort(values, kind="stable")

    edges = links.index.to_numpy()
    network = near_edges(network, edges)
    shapes = plane_ground(network).lines.take(edges)
    lines = np.asarray(shapes.to_lines())
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    colours: dict[str, Any] = {"cmap": _MORE, "norm": Normalize(0, most)}
    marks = _critical_marks(links, middles, unit)
    remark = f"{counted(links.attrs['roads_tried'], 'road')} tried." if "roads_tried" in links.attrs else ""
    foot = Foot(keys_of(marks), remark, shades=ScalarMappable(**colours), caption=captions[column])
    panel = _map_of(network, shapes.points, foot, ax, title, layers, width)
    panel.marks = [*panel.marks, *marks]
    points = [shapely.get_coordinates(line) for line in lines[order]]
    panel.add_lines(LineCollection(points, array=values[order], capstyle="round", zorder=2, gid="load", **colours), 4)
    style: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.4, "zorder": 3, "gid": "roads"}
    x, y = middles[order].T
    dots = panel.ax.scatter(x, y, c=values[order], **colours, **style)
    panel.size_dots(dots, 7 + 27 * np.sqrt(values[order] / most))
    return panel.ax


def _critical_marks(links: Any, middles: Points, unit: str) -> list[Mark]:
    """A number on the roads that cut off most and on those that delay most, and a sign on all that cut off any."""
    cut_off = links["cut_off"].to_numpy(np.float64)
    delay = links["delay"].to_numpy(np.float64)
    worst = {
        row for loss in (cut_off, delay) for row in np.argsort(-loss, kind="stable")[:_MOST_NUMBERED] if loss[row] > 0
    }
    marks = []
    for row in sorted(worst):
        losses = []
        if cut_off[row] > 0:
            losses.append(f"{_rounded(cut_off[row])} cut off")
        if delay[row] > 0:
            losses.append(f"delay {_rounded(delay[row])} {unit}".strip())
        ends = f"{links['u'].iloc[row]}–{links['v'].iloc[row]}"
        name = links["name"].iloc[row] or ("Unnamed road" if any(links["name"]) else ends)
        style = number_style(ALARM if cut_off[row] > 0 else INK)
        label = Label(str(row + 1), *middles[row])
        meaning = f"{printable(name, 44)}: {', '.join(losses)}"
        marks.append(Mark("critical-link", shapely.Point(middles[row]), style, meaning, labels=(label,)))
    for row in np.flatnonzero(cut_off > 0):
        if row not in worst:
            place = (middles[row, 0], middles[row, 1])
            marks.append(Mark("cut-off", shapely.Point(place), CLOSED_STREET, "also cuts trips off", signs=(place,)))
    return marks


def _rounded(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"


# A map of a number per junction.


def plot_nodes(
    network: Network,
    values: Any,
    ax: Axes | None = None,
    *,
    caption: str = "",
    title: str | None = None,
    layers: Any = None,
    width: float | None = None,
) -> Axes:
    """Draw a number for each of some nodes, such as how many routes a batch found from there. The lowest are darkest.

    Parameters
    ----------
    network
        The network that the nodes belong to.
    values
        A dict or a pandas Series of numbers, by node id. A node whose number is missing is not drawn.
    ax
        Matplotlib axes, whose room the map shares with its title and its key. By default a new figure is made.
    caption
        What the numbers are, for the legend.
    title
        The heading. By default it is the network's name.
    layers, width
        As for `plot_result`.

    Returns
    -------
    matplotlib.axes.Axes
        The map.
    """
    nodes, numbers = _checked(network, values)
    check_whole_can_be_drawn(network)
    points = plane_ground(network).nodes[nodes]
    classes = np.unique(numbers)
    norm = Normalize(classes[0], classes[-1])
    shades = ScalarMappable(norm, _SHADES)
    if len(classes) <= _MOST_CLASSES:
        foot = Foot([_class_key(number, shades, caption) for number in classes.tolist()])
    else:
        foot = Foot(shades=shades, caption=printable(caption))
    panel = _map_of(network, points, foot, ax, title, layers, width)
    x, y = points.T
    style: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.25, "zorder": 3, "gid": "nodes"}
    dots = panel.ax.scatter(x, y, c=numbers, cmap=_SHADES, norm=norm, **style)
    panel.size_dots(dots, float(np.clip(150 / np.sqrt(len(nodes)), 2.6, 9.5)))
    return panel.ax


def _class_key(number: float, shades: ScalarMappable, caption: str) -> Key:
    colour = to_hex(shades.to_rgba(np.array([number]))[0])
    sample = Mark("class", shapely.Point(0, 0), Style((Pen(INK, 10), Pen(colour, 9))))
    return Key(sample, printable(f"{caption}: {number:g}" if caption else f"{number:g}"))


def _checked(network: Network, values: Any) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The nodes' numbers and their values, with the lowest last, so that they are drawn on top."""
    try:
        given = dict(values.items())
        numbers = np.array(list(given.values()), np.float64).reshape(len(given))
    except (AttributeError, TypeError, ValueError):
        raise KspwloError(f"values is {show(values)}; give a dict or a Series with a number for each node.") from None
    nodes = np.array([network.index_of(node) for node in given], np.intp)
    known = np.flatnonzero(np.isfinite(numbers))
    if not len(known):
        raise KspwloError("values holds no number, so there is nothing to draw.")
    order = known[np.argsort(-numbers[known], kind="stable")]
    return nodes[order], numbers[order]
