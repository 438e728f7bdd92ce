"""Streets that have the same name but lie in different places, as every village has its Church Street."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from kspwlo.geo.connectivity import label_parts
from kspwlo.geo.street_index import lines_in_plane
from kspwlo.network import Network

# A street goes on after a square, a roundabout or a pedestrian stretch of up to this many metres.
WIDEST_GAP = 200


class Namesake(NamedTuple):
    edges: NDArray[np.intp]
    neighbour: str  # the street that it meets most often, or ""


def namesakes(network: Network, name: str) -> list[Namesake]:
    """The separate streets called `name`, the one with most edges first."""
    return network.derived(("namesakes", name), lambda: _namesakes(network, name)) if "name" in network.text else []


def _namesakes(network: Network, name: str) -> list[Namesake]:
    edges = np.flatnonzero(network.text["name"] == name)
    if not (name and len(edges)):
        return []
    if network.crs and network.has_coordinates:
        lines = lines_in_plane(network, edges)
        first, second = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=WIDEST_GAP)
        part = label_parts(first, second, len(edges), "weak")
    else:
        part = label_parts(network.tail[edges], network.head[edges], network.node_count, "weak")[network.tail[edges]]
    groups = sorted((edges[part == number] for number in np.unique(part)), key=len, reverse=True)
    return [Namesake(group, _neighbour(network, group, name)) for group in groups]


def _neighbour(network: Network, edges: NDArray[np.intp], name: str) -> str:
    is_on_it = np.zeros(network.node_count, np.bool_)
    is_on_it[network.tail[edges]] = is_on_it[network.head[edges]] = True
    met = network.text["name"][is_on_it[network.tail] | is_on_it[network.head]].tolist()
    return next((other for other, _ in Counter(met).most_common() if other not in ("", name)), "")
