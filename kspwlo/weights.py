"""The weights of one query: a column or a mix of columns, with edges slowed or closed."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, real_number, show
from kspwlo.network import MAX_WEIGHT, Network

Weight = str | Mapping[str, float] | None
EdgeName = Sequence[Hashable]


def edge_weights(
    network: Network,
    weight: Weight = None,
    avoid: Iterable[EdgeName] = (),
    factors: Mapping[EdgeName, float] | None = None,
    source: int | None = None,
) -> NDArray[np.float64]:
    """One weight per edge, infinite where it is closed. A plain column is returned without a copy.

    With the number of a `source` node, the edges that leave every other no-through node are closed too.
    """
    weights = _combined(network, weight)
    if factors:
        weights = weights.copy()
        for edge, factor in factors.items():
            weights[network.find_edges(edge)] *= real_number(f"The factor for {show(edge)}", factor, 0, MAX_WEIGHT)
        weights = network.checked_weights(weights, "the weight after factors")
    closed = [number for edge in avoid for number in network.find_edges(edge)]
    leaving_zones = network.derived("leaving zones", lambda: np.flatnonzero(network.no_through[network.tail]))
    if closed or (source is not None and len(leaving_zones)):
        weights = weights.copy()
        weights[closed] = np.inf
        if source is not None:
            weights[leaving_zones[network.tail[leaving_zones] != source]] = np.inf
        weights.flags.writeable = False
    return weights


def _combined(network: Network, weight: Weight) -> NDArray[np.float64]:
    if not isinstance(weight, Mapping):
        return network.weight_column(network.weight if weight is None else weight)
    if not weight:
        raise KspwloError(f'weight is an empty mapping; give columns and factors, such as {{"{network.weight}": 1}}.')
    total = np.zeros(network.edge_count)
    for column, factor in weight.items():
        total += network.columns[network.column_name(column)] * real_number(
            f"The factor for {show(column)}", factor, -MAX_WEIGHT, MAX_WEIGHT
        )
    return network.checked_weights(total, "the combined weight")
