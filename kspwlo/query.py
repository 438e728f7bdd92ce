"""`solve`: check a query, run one algorithm, build the result."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.cancel import Cancel
from kspwlo.errors import KspwloError, error_for, show, whole_number
from kspwlo.legal.turn_costs import AskedTurnCosts, check_unit
from kspwlo.measures import Similarity
from kspwlo.network import Network, NodeId
from kspwlo.options import OPTIONS, Query, nodes_of, weights_of
from kspwlo.registry import find_algorithm
from kspwlo.result import Result, Status
from kspwlo.weights import EdgeName, Weight

if TYPE_CHECKING:
    from kspwlo.search.run import Run

End = NodeId | list[NodeId] | set[NodeId]

DEFAULT_TRACE_EVENTS = 100_000


def solve(
    network: Network,
    source: End,
    target: End,
    k: int = 3,
    theta: float = 0.5,
    *,
    algorithm: str = "exact",
    weight: Weight = None,
    avoid: Iterable[EdgeName] = (),
    factors: Mapping[Any, float] | None = None,
    similarity: str | Similarity = "paper",
    max_stretch: float | None = None,
    turns: bool = True,
    turn_costs: AskedTurnCosts = None,
    via: Iterable[NodeId] = (),
    at_most: Mapping[str, float] | None = None,
    time_limit: float | None = None,
    memory_limit: int = 2**30,
    cancel: Cancel | None = None,
    trace: bool | int = False,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Find up to `k` short routes, no two of which share more than `theta` of the shorter one.

    Parameters
    ----------
    network
        The network to search, from `kspwlo.load`.
    source, target
        The ids of the nodes where the trip starts and ends. `Network.nearest` finds the node for a place.
        A list or a set of nodes means any of them. A route then passes no other source or target.
    k
        How many routes to look for, the shortest included. It may be up to 10,000.
    theta
        The largest overlap that two routes may have. At 0 they share nothing, and at 1 they need only differ.
    algorithm
        A name from `kspwlo.ALGORITHMS`, or a label such as "MultiPass". The default is exact: each route is the
        cheapest alternative to those before.
    weight
        What an edge costs: the name of a column, or a mix such as `{"length": 1, "travel_time": 10}`. By default it is
        the network's own `weight`. Costs are in the unit of that column.
    avoid
        A list of closed edges, each as `(u, v, key)`, or as `(u, v)` for all in that direction. `kspwlo.streets` finds
        them by name, kind or place.
    factors
        A mapping from such edges to multipliers of their weight: `{("s", "a"): 2}` makes one twice as costly.
    similarity
        How overlap is measured. "paper" is the weight of the shared edges over the cost of the cheaper route. "natural"
        aims at routes that a person would call different, and a `Similarity` is a measure of your own.
    max_stretch
        The most that a route may cost, as a multiple of the shortest: 1.3 allows a detour of 30 %. By default there is
        no limit.
    turns
        Whether to obey the network's turn restrictions. False ignores them, as the paper does.
    turn_costs
        What turning costs: "typical" for the usual seconds of the network's mode, a `TurnCosts`, or a mapping such as
        `{("s", "a", "t"): 3}`. By default it is free, as in the paper.
    via
        Up to 10 nodes to stop at, in this order. Each leg is a route by itself, and overlap is counted leg by leg.
    at_most
        Limits on a route's totals of other columns, such as `{"length": 12_000}`. Turn costs are no part of a total.
    time_limit
        The seconds after which the search stops and returns the routes so far. By default it runs to its end.
    memory_limit
        The bytes that the search may gather before it stops in the same way. The default is 1 GB.
    cancel
        A `threading.Event` that stops the search from another thread.
    trace
        Record the search in `result.trace`: True for its first 100,000 events, or a number of events.
    seed
        Fixes the algorithms that use chance: the same seed gives the same routes.
    **options
        The chosen algorithm's own options, such as `order="maxp"` for "esx".

    Returns
    -------
    Result
        The routes in order of cost. Finding fewer than `k`, or none, is no error: the result's `status` and
        `Result.explain` say why.

    Examples
    --------
    >>> import kspwlo
    >>> kspwlo.solve(kspwlo.load("paper-example"), "s", "t").costs
    [8.0, 10.0, 11.0]
    """
    named = {name: value for name, value in locals().items() if name in OPTIONS}
    result = answer(check_query(network, source, target, **named, **options), cancel, trace)
    if result.status is Status.UNREACHABLE and result.query.via and result.reason.kind == "unreachable-stop":
        raise error_for(result.reason)
    return result


def answer(
    query: Query,
    cancel: Cancel | None = None,
    trace: bool | int = False,
    progress: Callable[[Result], object] | None = None,
) -> Result:
    """`solve` for a query that is already checked.

    Before the search for each further route, `progress` is given the routes so far, with the status `cancelled`.
    """

    search = find_algorithm(query.algorithm).search  # Its first import is slow, and the run's clock must not count it.

    def search_with(weights: NDArray[np.float64] | None) -> Result:
        run = start_run(query, cancel, trace, weights)
        run.progress = progress
        return run.execute(search)

    result = search_with(None)
    if result.status is Status.UNREACHABLE and len(needed := _local_streets_needed(query, result.weights)):
        result = search_with(weights_of(query, query.network.tail[needed]))
    return result


def _local_streets_needed(query: Query, closed: NDArray[np.float64]) -> NDArray[np.int32]:
    """Where every way takes streets that are closed to through traffic, the fewest such that will do."""
    if query.network.local_only is None:
        return np.zeros(0, np.int32)
    all_open = weights_of(query, query.network.tail[query.network.local_only])
    if (all_open == closed).all():
        return np.zeros(0, np.int32)
    last_resort = np.where(all_open < closed, 1 + all_open.sum(where=all_open < np.inf), 0)
    shortest = replace(query, k=1, options={}, similarity="paper", turn_costs=None, time_limit=None)
    run = start_run(shortest, weights=all_open + last_resort)
    routes = run.execute(lambda _: Status.COMPLETE).routes
    edges = routes[0].edge_ids if routes else np.zeros(0, np.int32)
    return edges[closed[edges] == np.inf]


def start_run(
    query: Query, cancel: Cancel | None = None, trace: bool | int = False, weights: NDArray[np.float64] | None = None
) -> "Run":
    from kspwlo.search.run import Run  # It loads Numba.

    if cancel is not None and not hasattr(cancel, "is_set"):
        raise KspwloError(f"cancel is {show(cancel)}; give a threading.Event, and set it to stop the search.")
    return Run(
        query, cancel, DEFAULT_TRACE_EVENTS if trace is True else whole_number("trace", trace or 0, 0, 10**7), weights
    )


def check_query(network: Network, source: End, target: End, **given: Any) -> Query:
    """The arguments of `solve` as a `Query`, or an error. Weights are checked when they are built."""
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network but got a {type(network).__name__}; pass it to kspwlo.load() first.")
    source, target = check_end(network, source, "source"), check_end(network, target, "target")
    checked = {}
    for name, option in OPTIONS.items():
        if (value := given.pop(name, option.default)) is not option.default:
            checked[name] = option.fit(network, option.check(value))
    algorithm = find_algorithm(checked.get("algorithm", Query.algorithm))
    checked["algorithm"], own = algorithm.name, algorithm.check_options(given)
    query = Query(network, source, target, **checked, options=own)
    check_unit(network, query.weight, query.turn_costs)
    _check_terminals_differ(query)
    return query


def check_end(network: Network, end: Any, name: str) -> Any:
    """A node's id as the network spells it, or a list of two or more such."""
    if end in network or isinstance(end, str | bytes | tuple | Mapping) or not isinstance(end, Iterable):
        return network.nodes[network.index_of(end)]
    try:
        numbers = list(dict.fromkeys(map(network.index_of, end)))
    except KspwloError as error:
        raise error.within(f"Among the {name}s") from None
    if not numbers:
        raise KspwloError(f"The {name} is empty; give at least one node.", kind="empty-end", end=name)
    nodes = [network.nodes[number] for number in (sorted(numbers) if isinstance(end, Set) else numbers)]
    return nodes if len(nodes) > 1 else nodes[0]


def _check_terminals_differ(query: Query) -> None:
    """Only a trip with a stop may end where it began."""
    if isinstance(query.source, list) or isinstance(query.target, list):
        targets = set(query.targets)
        if both := [node for node in query.sources if node in targets]:
            raise KspwloError(f"{show(both[0])} is both a source and a target. Take it out of one of them.")
    elif query.source == query.target and not query.via:
        raise KspwloError(f"Source and target are both {show(query.source)}; choose two different nodes.")
    ends = [query.source, *query.via, query.target]
    for place, stop in enumerate(query.via, 1):
        if stop in nodes_of(ends[place - 1]):
            raise KspwloError(f"Stop {place}, {show(stop)}, is where its leg starts. Leave it out, or move it.")
        if place == len(query.via) and stop in query.targets:
            raise KspwloError(f"Stop {place}, {show(stop)}, is where the trip ends. Leave it out, or move it.")
