"""`solve`: check a query, run one algorithm, build the result."""

from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.common.deadline import Cancel, Deadline
from kspwlo.errors import KspwloError, error_for, show, warn, whole_number
from kspwlo.network import Network, NodeId
from kspwlo.network.area import Area
from kspwlo.network.cut_network import CutNetwork
from kspwlo.network.lorry import Lorry
from kspwlo.network.spot import is_spot
from kspwlo.network.weights import Weight
from kspwlo.result import Result, Status
from kspwlo.search.avoiding import with_avoid_sorted
from kspwlo.search.graph.turn_costs import AskedTurnCosts, check_unit
from kspwlo.search.measures import Similarity
from kspwlo.search.options import OPTIONS, Query, check_node
from kspwlo.search.profiles import NOT_GIVEN, with_profile
from kspwlo.search.registry import find_algorithm
from kspwlo.search.stopping import Clock, ProgressBar, Stopped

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
    profile: str | None = None,
    weight: Weight = NOT_GIVEN,
    avoid: Any = (),
    factors: Mapping[Any, float] | None = None,
    areas: Iterable[Area] = (),
    lorry: str | Mapping[str, float] | Lorry | None = None,
    similarity: str | Similarity | None = NOT_GIVEN,
    max_stretch: float | None = None,
    turns: bool = True,
    turn_costs: AskedTurnCosts = NOT_GIVEN,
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
        Where the trip starts and ends: the id of a node, or a `Spot` from `Network.at`.
        A list or a set means any of them. A route then passes no other source or target. A trip that
        starts at a target has one route, which costs nothing.
    k
        How many routes to look for, the shortest included. It may be up to 10,000.
    theta
        The largest overlap that two routes may have. At 0 they share nothing, and at 1 they need only differ.
    algorithm
        A name from `kspwlo.ALGORITHMS`, or a label such as "MultiPass". The default is exact: each route is the
        cheapest alternative to those before.
    profile
        "real" finds routes that people take, as the explorer's Real routes does. It stands for `weight="travel_time"`
        ("comfort" by bicycle), `turn_costs="typical"` and `similarity="natural"`. Any of these that you give overrules
        it, even as None. With a weight that is no time, such as "length", turns are free.
    weight
        What an edge costs: the name of a column, or a mix such as `{"length": 1, "travel_time": 10}`. By default it is
        the network's own `weight`. Costs are in the unit of that column.
    avoid
        A list of closed edges, each as `(u, v, key)`, or as `(u, v)` for all in that direction. `kspwlo.streets` finds
        them by name, kind or place. It also takes polygons, alone or in the list: a GeoDataFrame or GeoSeries in any
        CRS, or a Shapely polygon in the network's own. They close every street that runs through them.
    factors
        A mapping from such edges to multipliers of their weight: `{("s", "a"): 2}` makes one twice as costly.
        It then also takes twice the time, whatever the weight is, but keeps its length.
    areas
        A list of `Area`, for polygons that have a name, only slow their streets, or spare the bridges over them.
    lorry
        Obey the signs for a goods vehicle: "van", "light", "rigid" or "articulated", a `Lorry`, or a mapping of its
        tonnes and metres, such as `{"weight": 40, "height": 4}`.
    similarity
        How overlap is measured. "paper" is the weight of the shared edges over the cost of the cheaper route. "natural"
        aims at routes that a person would call different, and a `Similarity` is a measure of your own. By default it is
        "natural" on a network for walking or cycling, and else "paper".
    max_stretch
        The most that a route may cost, as a multiple of the shortest: 1.3 allows a detour of 30 %. By default there is
        no limit.
    turns
        Whether to obey the network's turn restrictions. False ignores them, as the paper does.
    turn_costs
        What turning costs: "typical" for the usual seconds of the network's mode, a `TurnCosts`, or a mapping such as
        `{("s", "a", "t"): 3}`. By default it is free, as in the paper.
    via
        Up to 10 nodes or spots to stop at, in this order. Signs hold at a stop, but a route may always turn back there.
        Overlap is counted leg by leg.
    at_most
        Limits on a route's totals of other columns, such as `{"length": 12_000}`. A time counts slowing, and turn
        costs that are seconds, as `Route.real_total` does.
    time_limit
        The seconds after which the search stops and returns the routes so far. By default it runs to its end.
    memory_limit
        The bytes that the search may gather before it stops in the same way. The default is 1 GB, and warns
        if it is reached.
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

    Notes
    -----
    In a list of ends, a tuple is one node's id. A stop is made where the route first reaches it; if it cannot be
    reached, the error names the leg. Neither `at_most` nor ``turns=False`` opens a street that is closed to through
    traffic. Where roundabouts show that traffic keeps left, the costs of right and left turns swap.

    Examples
    --------
    >>> import kspwlo
    >>> kspwlo.solve(kspwlo.load("paper-example"), "s", "t").costs
    [8.0, 10.0, 11.0]
    """
    query = check_query(
        network,
        source,
        target,
        k=k,
        theta=theta,
        algorithm=algorithm,
        profile=profile,
        weight=weight,
        avoid=avoid,
        factors=factors,
        areas=areas,
        lorry=lorry,
        similarity=similarity,
        max_stretch=max_stretch,
        turns=turns,
        turn_costs=turn_costs,
        via=via,
        at_most=at_most,
        time_limit=time_limit,
        memory_limit=memory_limit,
        seed=seed,
        **options,
    )
    with closing(ProgressBar(query.k)) as bar:
        result = answer(query, cancel, trace, on_step=bar.show)
    if result.status is Status.UNREACHABLE and result.query.via and result.reason.kind == "unreachable-stop":
        raise error_for(result.reason)
    if result.limit == "memory" and query.memory_limit == Query.memory_limit:
        warn_of_limit(result)
    return result


def warn_of_limit(result: Result, lead: str = "") -> None:
    """For a limit that the user did not set, and so does not expect."""
    reason = result.reason
    warn(lead + reason.cause, kind=reason.kind, remedy=reason.remedy, **reason.facts)


def answer(
    query: Query,
    cancel: Cancel | None = None,
    trace: bool | int = False,
    progress: Callable[[Result], object] | None = None,
    on_step: Callable[[int, float], object] | None = None,
    within: Deadline | None = None,
) -> Result:
    """`solve` for a query that is already checked.

    Before the search for each further route, `progress` is given the routes so far, with the status `cancelled`.
    `on_step` is given their number and the seconds so far, every few milliseconds. The search ends no later than
    the deadline `within`, which several searches can share.
    """
    from kspwlo.search.last_resort import streets_needed  # It loads Numba.

    search = find_algorithm(query.algorithm).search  # Its first import is slow, and the run's clock must not count it.

    def started(query: Query, clock: Clock) -> "Run":
        run = start_run(query, cancel, trace, clock=clock)
        run.progress = progress
        run.on_step = on_step
        return run

    run = started(
        replace(query, last_resort=()) if query.last_resort else query, Clock(query.time_limit, cancel, within)
    )
    result = run.execute(search)
    if result.status is not Status.UNREACHABLE or query.trip.is_cut_off:
        return result
    try:
        needed = streets_needed(query, run.clock)
    except Stopped as stop:
        return run.without_routes(stop)
    if not needed:
        return result
    return started(replace(query, last_resort=needed), run.clock).execute(search)


def start_run(
    query: Query,
    cancel: Cancel | None = None,
    trace: bool | int = False,
    weights: NDArray[np.float64] | None = None,
    clock: Clock | None = None,
) -> "Run":
    from kspwlo.search.run import Run  # It loads Numba.

    if cancel is not None and not hasattr(cancel, "is_set"):
        raise KspwloError(f"cancel is {show(cancel)}; give a threading.Event, and set it to stop the search.")
    events = DEFAULT_TRACE_EVENTS if trace is True else whole_number("trace", trace or 0, 0, 10**7)
    return Run(query, cancel, events, weights, clock)


def check_query(network: Network, source: End, target: End, **given: Any) -> Query:
    """The arguments of `solve` as a `Query`, or an error. Weights are checked when they are built."""
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network but got a {type(network).__name__}; pass it to kspwlo.load() first.")
    if isinstance(network, CutNetwork):
        from kspwlo.network.conversion import as_plain_network  # It loads pandas.

        network = as_plain_network(network)
    source, target = check_end(network, source, "source"), check_end(network, target, "target")
    given = with_avoid_sorted(with_profile(network, given))
    checked = {}
    for name, option in OPTIONS.items():
        value = given.pop(name, option.default)
        if value is not option.default:
            checked[name] = option.fit(network, option.check(value))
    algorithm = find_algorithm(checked.get("algorithm", Query.algorithm))
    checked["algorithm"] = algorithm.name
    algorithm_options = algorithm.check_options(given)
    query = Query(network, source, target, **checked, options=algorithm_options)
    check_unit(network, query.weight, query.turn_costs)
    if any(is_spot(end, network) for end in (*query.sources, *query.via, *query.targets)):
        from kspwlo.search.placing import with_usable_spots  # It loads Shapely.

        return with_usable_spots(query)
    return query


def check_end(network: Network, end: Any, name: str) -> Any:
    """A node's id as the network spells it, a spot, or a list of two or more such."""
    if hasattr(end, "to_crs"):
        remedy = "Find the spots for points with network.at(), or the nodes of a district with network.nodes_within()."
        raise KspwloError(f"The {name} is a layer of shapes.", kind="layer-as-end", remedy=remedy)
    if end in network or isinstance(end, str | bytes | tuple | Mapping) or not isinstance(end, Iterable):
        return check_node(network, end)
    try:
        nodes = list(dict.fromkeys(check_node(network, node) for node in end))
    except KspwloError as error:
        raise error.within(f"Among the {name}s") from None
    if not nodes:
        raise KspwloError(f"The {name} is empty; give at least one node.", kind="empty-end", end=name)
    if isinstance(end, Set):
        nodes.sort(key=lambda node: (node.x, node.y) if is_spot(node, network) else (network.index_of(node),))
    return nodes if len(nodes) > 1 else nodes[0]
