"""A small graph's `Diagram` as Matplotlib artists."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from kspwlo.display.diagram import Diagram, Link, Node
from kspwlo.display.lanes import OUTLINE
from kspwlo.display.layout import Box, Points
from kspwlo.display.palette import INK, MUTED
from kspwlo.network import Network, NodeId
from kspwlo.network.spot import Spot
from kspwlo.plot.text import COLUMN_INCHES, Haloed, literal

_LINK_COLOUR = "#A4A9B0"
_ARROWHEAD = np.column_stack([OUTLINE.real, OUTLINE.imag])
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center_baseline"}


def usual_inches(network: Network) -> float:
    """The width at which its diagram has room for ordinary type."""
    return float(np.clip(1.25 * math.sqrt(network.node_count), COLUMN_INCHES, 8))


def view_of(diagram: Diagram, points: Points, shapes: tuple[float, float] = (0.3, 1.2)) -> Box:
    """With room for the names of the outermost nodes."""
    longest = max(len(line) for node in diagram.nodes for line in node.lines)
    return Box.framing(points, 0.08 + 0.008 * max(longest - 4, 0), shapes)


class DiagramArtists:
    """`roles` are written under their nodes. With `counts` and `shades`, each node shows its own count."""

    def __init__(self, scene: Diagram) -> None:
        self.scene = scene
        self.roles: Mapping[NodeId, str] = {}
        self.counts: NDArray[Any] | None = None
        self.shades: ScalarMappable | None = None

    def links(self, inches: float) -> list[Artist]:
        width = self._type_size(inches) / 9
        return [
            Line2D(*link.points.T, color=_LINK_COLOUR, linewidth=width, linestyle=":" if link.is_closed else "-")
            for link in self.scene.links
        ]

    def words(self, inches: float, point: float) -> list[Artist]:
        """All that lies over the routes. `point` is a typographic point in the diagram's units."""
        size = self._type_size(inches)
        artists = [artist for link in self.scene.links for artist in _link_label(link, size - 0.5)]
        for number, node in enumerate(self.scene.nodes):
            artists += self._node(node, 0 if self.counts is None else int(self.counts[number]), size, point)
        for end, role in self.roles.items():
            x, y = self.scene.ground.position(end)
            if isinstance(end, Spot):
                artists.append(Line2D([x], [y], marker="o", markersize=0.8 * size, color=INK, mec="white", gid="spot"))
            style: dict[str, Any] = {"ha": "center", "va": "top", "style": "italic", "color": INK}
            artists.append(Haloed(x, y - 1.3 * size * point, role, size=size - 1, **style))
        return artists

    def _type_size(self, inches: float) -> float:
        network = self.scene.ground.network
        has_long_names = any(len(line) > 4 for node in self.scene.nodes for line in node.lines)
        usual = 8.5 if network.node_count <= 12 and not has_long_names else 7
        return usual * float(np.clip((inches / usual_inches(network)) ** 0.7, 0.5, 1.15))

    def _node(self, node: Node, count: int, size: float, point: float) -> list[Artist]:
        x, y = node.position
        name = "\n".join(node.lines)
        fill: Any = "white"
        artists: list[Artist] = []
        if count and self.shades is not None:
            shade = self.shades.cmap(np.asarray(self.shades.norm(np.array([count]))).item() / 2)
            fill = tuple(0.4 + 0.6 * part for part in shade)  # light enough to write on
            colour = self.shades.cmap(0.9)
            artists.append(Haloed(x + size * point, y + size * point, f"{count:,}", size=size - 0.5, color=colour))
        rim = size / 5 if node.is_end else size / 11
        text = Text(x, y, name, size=size, color=INK, weight="bold" if node.is_end else "normal", **literal(name))
        text.set(**_CENTRED if len(node.lines) == 1 else {"ha": "center", "va": "center"})
        if len(name) <= 2:  # A marker, because a box round the text would make "t" smaller than "n1".
            return [*artists, Line2D([x], [y], marker="o", ms=2.15 * size, mfc=fill, mec=INK, mew=rim), text]
        box = {"boxstyle": "round,pad=0.4,rounding_size=0.8", "facecolor": fill, "edgecolor": INK, "linewidth": rim}
        text.set_bbox(box)
        return [*artists, text]


def _link_label(link: Link, size: float) -> list[Artist]:
    artists: list[Artist] = []
    if link.back is None:
        (x, y), angle = link.arrowhead
        marker = MarkerStyle(_ARROWHEAD, transform=Affine2D().rotate_deg(angle))
        artists.append(Line2D([x], [y], marker=marker, ms=size + 1, color=INK, mec="white", mew=0.5, gid="arrow"))
    if link.label:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
        colour = MUTED if link.is_closed else INK
        x, y = link.label_at
        artists.append(Text(x, y, link.label, size=size, color=colour, bbox=box, **_CENTRED))
    return artists
