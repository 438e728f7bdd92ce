"""The parts of a map: land, streets, closures, scale bar and credit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray

from kspwlo.display import palette
from kspwlo.display.backdrop import backdrop_in, streets_in
from kspwlo.display.captions import printable
from kspwlo.display.closures import closures, one_per_road
from kspwlo.display.layout import Box, Points, edge_lines, end_positions
from kspwlo.network import Network, NodeId
from kspwlo.network.directions import street_numbers
from kspwlo.network.shapes import Shapes
from kspwlo.network.weights import edge_numbers
from kspwlo.plot.canvas import MUTED, SMALL_SIZE, TEXT_SIZE, literal
from kspwlo.readers.osm.tags import ATTRIBUTION
from kspwlo.result import Result
from kspwlo.search.options import Query
from kspwlo.search.route import lines_of
from kspwlo.search.rules import area_factors, closed_by_the_user, lorry_rules

MOST_ROUTES_DRAWN = 100
AVOIDED_COLOUR = "#E39A9D"
OSM_COPYRIGHT = "https://www.openstreetmap.org/copyright"
_MOST_WIDTHS_PER_PATH = 300
_MOST_FACTORS_WRITTEN = 50
_FACTORS_APART = 0.25  # as a share of the extent of the trip and its slowed streets
HALO = [withStroke(linewidth=2, foreground="white")]


def show_view(ax: Axes, view: Box) -> None:
    ax.set(xlim=(view.west, view.east), ylim=(view.south, view.north), aspect="equal", xticks=[], yticks=[])
    ax.set_facecolor("white")
    ax.spines[:].set(color=palette.STREET_COLOUR, linewidth=0.6)


def trip_points(results: Sequence[Result]) -> Points:
    """The points that a map of these results must show: their ends, their routes, and what these go round."""
    return np.concatenate([points for result in results for points in _trip_points(result)])


def _trip_points(result: Result) -> list[Points]:
    network = result.network
    query = result.query
    ends = end_points(query)
    routes = [lines_of(route, edge_lines(network)).points for route in result.routes[:MOST_ROUTES_DRAWN]]
    changes = change_points(query)
    # A change at the other end of town explains nothing, and showing it would shrink the routes.
    longest = max((np.hypot(*np.diff(points, axis=0).T).sum() for points in routes), default=np.inf)
    by_way_of = _distances(changes, points_of(network, query.sources))
    by_way_of += _distances(changes, points_of(network, query.targets))
    return [ends, *routes, changes[by_way_of <= 1.5 * longest]]


def _distances(points: Points, ends: Points) -> NDArray[np.float64]:
    """From each point to the nearest of the ends."""
    return np.asarray(np.linalg.norm(points[:, None] - ends, axis=2).min(axis=1, initial=np.inf))


def points_of(network: Network, nodes: Sequence[NodeId]) -> Points:
    """The places of those nodes that have one."""
    points = end_positions(network, nodes)
    return points[np.isfinite(points[:, 0])]


def end_points(query: Query) -> Points:
    """The places of all sources, stops and targets."""
    return points_of(query.network, [*query.sources, *query.via, *query.targets])


def change_points(query: Query) -> Points:
    """Where the closed and the slowed streets have their signs."""
    return np.vstack([closed_points(query), *(point for point, _ in factor_points(query))])


def factor_points(query: Query) -> list[tuple[Points, float]]:
    """Where each factor is written: once on a street, and not where the same factor stands close by."""
    network = query.network
    names = query.network.text.get("name")
    streets: dict[tuple[Any, float], list[int]] = {}
    slowed = [(np.array(network.find_edges(edge), np.intp), factor) for edge, factor in (query.factors or {}).items()]
    if query.areas:
        factors = area_factors(query, query.network)
        slowed += [(np.flatnonzero(factors == factor), float(factor)) for factor in np.unique(factors[factors != 1])]
    for numbers, factor in slowed:
        for number in _drawn(network, numbers).tolist():
            name = "" if names is None else names[number]
            ends = frozenset([network.tail[number], network.head[number]])
            streets.setdefault((name or ends, factor), []).append(number)
    if not streets:
        return []
    middles = _middles(network, np.concatenate(list(streets.values())))
    trip = points_of(network, [*query.sources, *query.via, *query.targets])
    gap = _FACTORS_APART * np.ptp(np.vstack([middles, trip]), axis=0).max()
    by_street = np.split(middles, np.cumsum([len(edges) for edges in streets.values()])[:-1])
    spots = [(_most_central(points), factor) for points, (_, factor) in zip(by_street, streets, strict=True)]
    centre = middles.mean(axis=0)
    written: list[tuple[Points, float]] = []
    for point, factor in sorted(spots, key=lambda spot: math.dist(spot[0], centre)):
        if all(math.dist(point, other) > gap for other, its_factor in written if its_factor == factor):
            written.append((point, factor))
        if len(written) == _MOST_FACTORS_WRITTEN:
            break
    return written


def _most_central(points: Points) -> Points:
    return points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]


def slowed_lines(query: Query) -> Shapes | None:
    """The streets whose weights were changed, each once, if there are any."""
    network = query.network
    in_areas = np.flatnonzero(area_factors(query, query.network) != 1)
    edges = _drawn(network, np.append(edge_numbers(network, list(query.factors or ())), in_areas))
    if not len(edges):
        return None
    once = edges[np.unique(street_numbers(network, edges), return_index=True)[1]]
    # Joined, since the dots would start anew on every edge.
    joined = shapely.line_merge(shapely.multilinestrings(edge_lines(network).take(once).to_lines()))
    return None if joined.is_empty else Shapes.from_lines(shapely.get_parts(joined))


def draw_streets(ax: Axes, network: Network, view: Box, colour: str = palette.STREET_COLOUR) -> None:
    show_view(ax, view)
    # One path for a whole class: an artist per street takes seconds, and add_patch would walk every segment.
    for layer, shapes in backdrop_in(network, view):
        drawn = PathPatch(path_of(shapes), facecolor=layer.colour, lw=0, zorder=0, gid=layer.kind)
        if layer.width:
            dashes = [dash / layer.width for dash in layer.dashes]  # Matplotlib counts them in widths of the line.
            drawn.set(fill=False, edgecolor=layer.colour, lw=0.5 * layer.width, linestyle=(0, dashes or None))
        ax.add_artist(drawn)
    streets = streets_in(network, view)
    is_sparse = sum(len(lines.start) for lines in streets.values()) < 400
    for number, lines in streets.items():
        width = (1.1 if is_sparse else 0.5) * palette.STREET_WIDTHS[number]
        style = {"capstyle": "round", "joinstyle": "round", "gid": f"streets-{number}"}
        for piece in _pieces(lines, view):
            ax.add_artist(PathPatch(path_of(piece), fill=False, edgecolor=colour, lw=width, zorder=1, **style))
    for patch in ax.patches:
        patch.set_in_layout(False)


def _pieces(lines: Shapes, view: Box) -> list[Shapes]:
    """Matplotlib holds every pixel that a path crosses in memory, and overflows on a long one."""
    steps = np.minimum(np.hypot(*np.diff(lines.points, axis=0).T) / view.width, 1)
    steps[lines.start[1:-1] - 1] = 0
    piece = np.concatenate([[0], np.cumsum(steps)])[lines.start[:-1]] // _MOST_WIDTHS_PER_PATH
    return [lines.take(np.flatnonzero(piece == number)) for number in np.unique(piece)]


def path_of(shapes: Shapes) -> Path:
    codes = np.full(len(shapes.points), Path.LINETO)
    codes[shapes.start[:-1]] = Path.MOVETO
    return Path(shapes.points, codes)


def draw_changes(ax: Axes, query: Query) -> None:
    """A cross on each closed street, or a tint if they are many, and dots and its factor on each slowed one."""
    lines = avoided_lines(query)
    if lines is not None:
        tint = PathPatch(path_of(lines), fill=False, edgecolor=AVOIDED_COLOUR, lw=1.1, zorder=2, gid="avoided")
        ax.add_artist(tint).set_in_layout(False)
    points = closed_points(query)
    if len(points):
        x, y = points.T
        ax.plot(x, y, "X", markersize=8, color=palette.INK, markeredgecolor="white", zorder=5, gid="closed")
    lines = slowed_lines(query)
    if lines is not None:
        dots = PathPatch(path_of(lines), fill=False, edgecolor=palette.INK, lw=1.6, zorder=4, gid="slowed")
        dots.set(linestyle=(0, (0.01, 2.2)), capstyle="round")
        ax.add_artist(dots).set_in_layout(False)
    style: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": HALO, "clip_on": True}
    for (x, y), factor in factor_points(query):
        ax.text(x, y, f"×{factor:g}", size=TEXT_SIZE, weight="bold", color=palette.INK, zorder=5, **style)


def closed_points(query: Query) -> Points:
    """Where the crosses go."""
    roads = one_per_road(query.network, closures(query.network, query.avoid).signed.tolist())
    return _middles(query.network, np.array(roads, np.intp))


def avoided_lines(query: Query) -> Shapes | None:
    """The closed streets that get no cross, if there are any."""
    network = query.network
    closed = closed_by_the_user(query, query.network)
    if query.lorry:
        closed.append(lorry_rules(network, query.lorry).edges)
    edges = _drawn(network, np.setdiff1d(np.concatenate(closed), closures(network, query.avoid).signed))
    return edge_lines(network).take(edges) if len(edges) else None


def _drawn(network: Network, edges: NDArray[np.intp]) -> NDArray[np.intp]:
    shapes = edge_lines(network)
    return edges[np.isfinite(shapes.points[shapes.start[edges], 0])]


def _middles(network: Network, edges: NDArray[np.intp]) -> Points:
    drawn = _drawn(network, edges)
    lines = edge_lines(network).take(drawn).to_lines() if len(drawn) else []
    return shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))


def draw_scale_bar(ax: Axes, network: Network, view: Box) -> None:
    if not network.crs:
        return
    power = 10 ** math.floor(math.log10(view.width / 4))
    metres = max(step * power for step in (1, 2, 5) if step * power <= view.width / 4 * 1.0001)
    words = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    bar = AnchoredSizeBar(
        ax.transData, metres, words, "lower left", pad=0.3, borderpad=0.3, sep=2, frameon=False, label_top=True,
        color=palette.INK, fontproperties={"size": SMALL_SIZE},
    )  # fmt: skip
    bar.txt_label.get_children()[0].set_path_effects(HALO)
    ax.add_artist(bar)


def credit(network: Network) -> str:
    """What must be said under a map of this network."""
    schematic = "" if network.has_coordinates else "Schematic: the network has no coordinates"
    if schematic and np.isnan(edge_lines(network).points).any():
        schematic += ". Only the routes' neighbourhood is drawn"
    return printable(". ".join(filter(None, [schematic, attribution(network)])))


def attribution(network: Network) -> str:
    """Whose data it is and, for OpenStreetMap's, under which licence."""
    is_unnamed = ATTRIBUTION in network.attribution and "ODbL" not in network.attribution
    return network.attribution.replace(ATTRIBUTION, f"{ATTRIBUTION} (ODbL)") if is_unnamed else network.attribution


def credit_link(words: str) -> str | None:
    """Where a credit leads, in the formats that have links."""
    return OSM_COPYRIGHT if ATTRIBUTION in words else None


def draw_credit(ax: Axes, words: str) -> None:
    if words:
        ax.annotate(
            words, (1, 0), (-3, 3), xycoords="axes fraction", textcoords="offset points", ha="right", va="bottom",
            size=SMALL_SIZE, color=MUTED, zorder=8, in_layout=False, url=credit_link(words), **literal(words),
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )  # fmt: skip
