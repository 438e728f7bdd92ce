"""The weights of one query: a column or a mix of columns, with edges slowed or closed."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspwlo.errors import KspwloError, real_number, show
from kspwlo.network.core import MAX_WEIGHT, Edge, Network

Weight = str | Mapping[str, float] | None
EdgeName = Sequence[Hashable]

MOST_LISTS_REMEMBERED = 8


class Street(NamedTuple):
    """All the edges that have one name. `kspwlo.solve` takes it as `avoid`.

    Attributes
    ----------
    name
        The name as the network spells it.
    edges
        A list of `(u, v, key)`.
    """

    name: str
    edges: list[Edge]


def edge_weights(
    network: Network,
    weight: Weight = None,
    avoid: Iterable[EdgeName] = (),
    factors: Mapping[EdgeName, float] | None = None,
) -> NDArray[np.float64]:
    """One weight per edge, infinite where it is closed. A plain column is returned without a copy."""
    weights = _combined(network, weight)
    if factors:
        weights = network.checked_weights(weights * edge_factors(network, factors), "the weight after factors")
    closed = edge_numbers(network, avoid)
    if len(closed):
        weights = weights.copy()
        weights[closed] = np.inf
        weights.flags.writeable = False
    return weights


def edge_factors(network: Network, factors: Mapping[EdgeName, float]) -> NDArray[np.float64]:
    """One multiplier per edge."""
    each = np.ones(network.edge_count)
    slowed, counts = _found(network, tuple(factors))
    np.multiply.at(each, slowed, np.repeat(_checked(factors), counts))
    return each


def edge_numbers(network: Network, edges: Iterable[EdgeName]) -> NDArray[np.intp]:
    """The numbers of edges given as `(u, v)` or `(u, v, key)`."""
    return _found(network, tuple(edges))[0]


def _found(network: Network, edges: tuple[EdgeName, ...]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The numbers of `edges`, and how many each stands for.

    The last few lists are remembered, because looking up every motorway takes longer than a search.
    """
    remembered: dict[Any, tuple[NDArray[np.intp], NDArray[np.intp]]] = network.derived("edge lists", dict)
    try:
        return remembered[edges]
    except KeyError:
        can_remember = True
    except TypeError:  # Some edge is a list.
        can_remember = False
    each = [network.find_edges(edge) for edge in edges]
    found = np.array([number for numbers in each for number in numbers], np.intp), np.fromiter(map(len, each), np.intp)
    found[0].flags.writeable = False
    if can_remember:
        if len(remembered) >= MOST_LISTS_REMEMBERED:
            remembered.clear()
        remembered[edges] = found
    return found


def _checked(factors: Mapping[EdgeName, float]) -> list[float]:
    values = list(factors.values())
    if set(map(type, values)) <= {int, float} and all(0 <= factor <= MAX_WEIGHT for factor in set(values)):
        return list(map(float, values))
    return [real_number(f"The factor for {show(edge)}", factor, 0, MAX_WEIGHT) for edge, factor in factors.items()]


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
