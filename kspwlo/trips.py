"""Random trips that are sure to have a route."""

import numpy as np

from kspwlo.errors import KspwloError, whole_number
from kspwlo.network import Network, NodeId
from kspwlo.network.connectivity import main_component

MAX_TRIPS = 10_000_000


def random_trips(network: Network, count: int, seed: int = 0) -> list[tuple[NodeId, NodeId]]:
    """Draw trips at random from the largest part of the network in which all nodes reach each other.

    Parameters
    ----------
    network
        The network whose nodes are drawn, each with the same chance.
    count
        How many trips to draw. The same trip may come twice.
    seed
        The same seed gives the same trips, and a longer list begins with the shorter one.

    Returns
    -------
    list of tuple
        Pairs `(source, target)` of two different nodes.
    """
    count = whole_number("The number of trips", count, 0, MAX_TRIPS)
    generator = np.random.default_rng(whole_number("seed", seed, 0))
    nodes = np.flatnonzero(main_component(network))
    if len(nodes) < 2:
        raise KspwloError(f"No two nodes of {network.name} can both reach each other. Give the trips yourself.")
    source, step = generator.integers([0, 1], len(nodes), (count, 2)).T
    pairs = zip(nodes[source].tolist(), nodes[(source + step) % len(nodes)].tolist(), strict=True)
    return [(network.nodes[u], network.nodes[v]) for u, v in pairs]
