"""Maps of a number per street, such as its load, or per junction."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from kspwlo.display import layout
from kspwlo.display.captions import printable
from kspwlo.display.layout import Box
from kspwlo.display.neighbourhood import check_whole_can_be_drawn, near_edges
from kspwlo.display.palette import INK
from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network import Network
from kspwlo.network.directions import street_numbers
from kspwlo.network.positions import node_positions
from kspwlo.plot import maps
from kspwlo.plot.canvas import Key, add_colour_bar, new_axes, set_title
from kspwlo.plot.layers import add_keys, draw_layers, layer_keys, read_layers, with_layers
from kspwlo.plot.lettering import draw_names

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
_COLOUR_BAR_INCHES = 0.9


def _inches_for(view: Box) -> tuple[float, float]:
    """The width and height of the largest map of this view that fits the page."""
    shape = view.height / view.width
    return min(7, 6.5 / shape), min(7 * shape, 6.5)


# A map of the load per street.


def plot_load(
    network: Network,
    load: Any,
    column: str | None = None,
    ax: Axes | None = None,
    *,
    title: str | None = None,
    layers: Any = None,
) -> Axes:
    """Draw the traffic of a batch as the width and colour of the streets, with both directions added up.

    Parameters
    ----------
    network
        The network on which the batch was solved.
    load
        The table that `kspwlo.edge_load` returned.
    column
        Which of its columns to draw: "routes", "shortest", "alternatives", "load" or "shift". By default it is "load",
        or "alternatives" if `edge_load` had neither a demand nor shares.
    ax
        The Matplotlib axes to draw in. By default a new figure is made.
    title
        The heading. By default it is the network's name.
    layers
        Your own shapes, as for `plot_result`.

    Returns
    -------
    matplotlib.axes.Axes
        The map.
    """
    if column is None:
        has_trips = "load" in getattr(load, "columns", ()) and not load.attrs.get("counts_pairs")
        column = "load" if has_trips else "alternatives"
    if column not in _MEANINGS:
        raise unknown_choice("column", column, _MEANINGS)
    if column not in getattr(load, "columns", ()) or load.index.name != "edge":
        raise KspwloError("Expected the table that edge_load() returns, with its index.")
    if load.empty:
        raise KspwloError("No route uses any street, so there is no load to draw. See the batch's status column.")
    edges = load.index.to_numpy()
    _, first, street = np.unique(street_numbers(network, edges), return_index=True, return_inverse=True)
    values = np.bincount(street, load[column].to_numpy(np.float64))
    order = np.argsort(np.abs(values))[np.count_nonzero(values == 0) :]
    most = np.abs(values).max() or 1

    network = near_edges(network, edges)
    user_layers = read_layers(network, layers)
    view = Box.framing(with_layers(layout.edge_lines(network).take(edges).points, user_layers), 0.03)
    if ax is None:
        width, height = _inches_for(view)
        ax = new_axes(width + _COLOUR_BAR_INCHES, height + 0.3)
    maps.draw_streets(ax, network, view)
    start, points = layout.edge_lines(network).take(edges[first[order]])
    lines = LineCollection(
        np.split(points, start[1:-1]) if len(order) else [],
        array=values[order],
        cmap=_MORE_OR_LESS if column == "shift" else _MORE,
        norm=Normalize(-most if column == "shift" else 0, most),
        linewidths=0.5 + 4 * np.abs(values[order]) / most,
        capstyle="round",
        zorder=2,
        gid="load",
    )
    ax.add_collection(lines, autolim=False)
    draw_names(ax, network, taken=draw_layers(ax, user_layers))
    add_keys(ax, layer_keys(user_layers, view))
    add_colour_bar([ax], lines, _MEANINGS[column])
    maps.draw_scale_bar(ax, network, view)
    maps.draw_credit(ax, maps.credit(network))
    set_title(ax, network.name if title is None else title)
    return ax


# A map of a number per junction.


def plot_nodes(
    network: Network,
    values: Any,
    ax: Axes | None = None,
    *,
    caption: str = "",
    title: str | None = None,
    layers: Any = None,
) -> Axes:
    """Draw a number for each of some nodes, such as how many routes a batch found from there. The lowest are darkest.

    Parameters
    ----------
    network
        The network that the nodes belong to.
    values
        A dict or a pandas Series of numbers, by node id. A node whose number is missing is not drawn.
    ax
        The Matplotlib axes to draw in. By default a new figure is made.
    caption
        What the numbers are, for the legend.
    title
        The heading. By default it is the network's name.
    layers
        Your own shapes, as for `plot_result`.

    Returns
    -------
    matplotlib.axes.Axes
        The map.
    """
    nodes, numbers = _checked(network, values)
    check_whole_can_be_drawn(network)
    user_layers = read_layers(network, layers)
    points = node_positions(network)[nodes]
    view = Box.framing(with_layers(points, user_layers), 0.05)
    classes = np.unique(numbers)
    has_classes = len(classes) <= _MOST_CLASSES
    if ax is None:
        width, height = _inches_for(view)
        ax = new_axes(width + (0 if has_classes else _COLOUR_BAR_INCHES), height + 0.7)
    maps.draw_streets(ax, network, view)
    dots = ax.scatter(
        points[:, 0], points[:, 1], s=np.clip(10_000 / len(nodes), 3, 40), c=numbers, cmap=_SHADES, edgecolors=INK,
        linewidths=0.25, norm=Normalize(classes[0], classes[-1]), zorder=3, gid="nodes",
    )  # fmt: skip
    keys = []
    if has_classes:
        for number, colour in zip(classes, dots.to_rgba(classes), strict=True):
            sample = Line2D([], [], marker="o", markersize=6, mfc=colour, mec=INK, mew=0.25, linestyle="")
            keys.append(Key(sample, printable(f"{caption}: {number:g}" if caption else f"{number:g}")))
    else:
        add_colour_bar([ax], dots, printable(caption))
    draw_names(ax, network, taken=draw_layers(ax, user_layers))
    add_keys(ax, keys + layer_keys(user_layers, view))
    maps.draw_scale_bar(ax, network, view)
    maps.draw_credit(ax, maps.credit(network))
    set_title(ax, network.name if title is None else title)
    return ax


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
