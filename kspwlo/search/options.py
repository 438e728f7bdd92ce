"""The options of `solve`, each defined once: as a field of `Options`, or of `Query` itself.

Comparisons, sweeps, batches, scenarios, copied code and the explorer's traits all read `OPTIONS`. So a new option
is a new field here, a parameter of `solve`, and a flag or a control for people to set it with.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Set
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from kspwlo.errors import KspwloError, real_number, show, whole_number
from kspwlo.network import Network, NodeId
from kspwlo.network.area import Area, areas_from_json, areas_to_json, check_areas, closed_area_at, fit_areas
from kspwlo.network.lorry import Lorry, check_lorry
from kspwlo.network.spot import Spot, check_spot, is_spot, spot_from_json, spot_to_json
from kspwlo.network.weights import Weight
from kspwlo.search.avoiding import EdgeList, as_edge_list, with_avoid_sorted
from kspwlo.search.graph.trip import Trip
from kspwlo.search.graph.turn_costs import AskedTurnCosts, TurnCosts, check_turn_costs, fit_turn_costs
from kspwlo.search.measures.similarity import Similarity, check_similarity, fit_similarity, own_similarity

MAX_K = 10_000
MOST_STOPS = 10  # Each adds a layer, of the network's size, to the graph that is searched.


def _unchanged(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class SolveOption:
    """How one option is checked and stored.

    Attributes
    ----------
    check
        Gives the value in its one standard form, or raises a `KspwloError`.
    fit
        Does the same for what depends on the network.
    sets_the_problem
        Whether it decides which routes are the best, and not just how they are searched for.
    """

    default: Any
    check: Callable[[Any], Any] = _unchanged
    fit: Callable[[Network, Any], Any] = lambda _, value: value
    to_json: Callable[[Any], Any] = _unchanged
    from_json: Callable[[Any], Any] = _unchanged
    sets_the_problem: bool = True


def _option(default: Any, *details: Any, **named: Any) -> Any:
    return field(default=default, metadata={"option": SolveOption(default, *details, **named)})


def check_theta(theta: object) -> float:
    try:
        return real_number("θ (theta)", theta, 0, 1)
    except KspwloError as error:
        raise KspwloError(f"{error} For 50 %, write 0.5.") from None


def reusable(source: Any, target: Any, options: Mapping[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
    """The same arguments, fit for several searches: a generator among them would be used up by the first."""
    source, target = (list(end) if isinstance(end, Iterator) else end for end in (source, target))
    return source, target, listed_options(options)


def listed_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The same options, with no generator among them."""
    options = with_avoid_sorted(options)
    return options | {name: OPTIONS[name].check(options[name]) for name in ("areas", "via") if name in options}


def id_from_json(value: Any) -> Any:
    """JSON has turned tuples into lists."""
    restored = tuple(map(id_from_json, value)) if isinstance(value, list | tuple) else value
    hash(restored)
    return restored


def end_to_json(end: Any) -> Any:
    """A JSON list is a tuple, which is one node's id. So several nodes are marked as such, and so is a spot."""
    if isinstance(end, list | set):
        return {"any_of": list(map(end_to_json, end))}
    return {"spot": spot_to_json(end)} if isinstance(end, Spot) else end


def end_from_json(value: Any) -> Any:
    if isinstance(value, dict) and "any_of" in value:
        return list(_nodes_from_json(value["any_of"]))
    return _node_from_json(value)


def _node_from_json(value: Any) -> NodeId:
    if isinstance(value, dict):
        return spot_from_json(value["spot"], id_from_json(value["spot"]["edge"]))
    return id_from_json(value)


def _nodes_from_json(value: Any) -> tuple[NodeId, ...]:
    if not isinstance(value, list | tuple):
        raise TypeError(value)
    return tuple(map(_node_from_json, value))


def check_node(network: Network, node: Any) -> NodeId:
    """A node's id as the network spells it, or a spot that lies on the network."""
    return check_spot(network, node) if is_spot(node, network) else network.nodes[network.index_of(node)]


def _edge_from_json(value: Any) -> tuple[Hashable, ...]:
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise ValueError(value)
    return id_from_json(value)


def _spelt_as_in(network: Network, weight: Weight) -> Weight:
    if isinstance(weight, Mapping):
        return {network.column_name(column): factor for column, factor in weight.items()}
    return None if weight is None else network.column_name(weight)


def _weight_from_json(value: Any) -> Weight:
    if value is None or isinstance(value, str):
        return value
    return {column: factor if type(factor) is int else float(factor) for column, factor in value.items()}


def _check_factors(factors: object) -> dict[Any, float] | None:
    if factors is not None and not isinstance(factors, Mapping):
        raise KspwloError(f"factors is {show(factors)}; give a mapping such as {{(u, v): 2.0}}.")
    return dict(factors) if factors else None


def _check_max_stretch(stretch: object) -> float | None:
    try:
        return None if stretch is None or stretch == math.inf else real_number("max_stretch", stretch, 1)
    except KspwloError as error:
        raise KspwloError(f"{error} For a detour of at most 30 %, write 1.3.") from None


def _check_turns(turns: object) -> bool:
    if not isinstance(turns, bool | np.bool_):
        raise KspwloError(f"turns is {show(turns)}; it must be True, or False to ignore turn restrictions.")
    return bool(turns)


def _turn_costs_to_json(asked: AskedTurnCosts) -> Any:
    if isinstance(asked, TurnCosts):
        return vars(asked)
    return list(asked.items()) if isinstance(asked, Mapping) else asked


def _turn_costs_from_json(stored: Any) -> Any:
    if isinstance(stored, dict):
        return TurnCosts(**stored)
    return {id_from_json(turn): cost for turn, cost in stored} if isinstance(stored, list | tuple) else stored


def _similarity_to_json(similarity: str | Similarity | None) -> Any:
    return vars(similarity) if isinstance(similarity, Similarity) else similarity


def _similarity_from_json(stored: Any) -> Any:
    return Similarity(**stored) if isinstance(stored, dict) else stored


def _check_via(via: object) -> tuple[NodeId, ...]:
    if via is None:
        return ()
    if isinstance(via, str | Mapping | Set) or not isinstance(via, Iterable):
        raise KspwloError(f"via is {show(via)}; give a list of nodes, in the order in which to stop at them.")
    stops = tuple(itertools.islice(via, MOST_STOPS + 1))
    if len(stops) > MOST_STOPS:
        raise KspwloError(f"A trip can have at most {MOST_STOPS} stops. Split it into several.", kind="too-many-stops")
    return stops


def _fit_via(network: Network, stops: tuple[NodeId, ...]) -> tuple[NodeId, ...]:
    fitted = []
    for place, stop in enumerate(stops, 1):
        try:
            fitted.append(check_node(network, stop))
        except KspwloError as error:
            raise error.within(f"Stop {place}") from None
    return tuple(fitted)


def _check_at_most(limits: object) -> dict[str, float] | None:
    if limits is not None and not isinstance(limits, Mapping):
        raise KspwloError(f'at_most is {show(limits)}; give a limit for each column, such as {{"length": 12_000}}.')
    finite = {
        column: most for column, most in (limits or {}).items() if not (isinstance(most, float) and most == math.inf)
    }
    return {column: real_number(f"The limit on {show(column)}", most, 0) for column, most in finite.items()} or None


def _fit_at_most(network: Network, limits: dict[str, float] | None) -> dict[str, float] | None:
    fitted: dict[str, float] = {}
    for column, most in (limits or {}).items():
        try:
            name = network.column_name(column)
            network.weight_column(name)
        except KspwloError as error:
            raise error.within("In at_most") from None
        fitted[name] = min(most, fitted.get(name, most))
    return fitted or None


def check_time_limit(seconds: object) -> float | None:
    return None if seconds is None or seconds == math.inf else real_number("time_limit", seconds, 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """The options that hold for every algorithm. A query, a scenario and the explorer's state each have them all."""

    k: int = _option(3, lambda k: whole_number("k", k, 1, MAX_K))
    theta: float = _option(0.5, check_theta)
    weight: Weight = _option(None, fit=_spelt_as_in, from_json=_weight_from_json)
    avoid: EdgeList = _option((), as_edge_list, from_json=lambda edges: tuple(map(_edge_from_json, edges)))
    factors: Mapping[Any, float] | None = _option(
        None,
        _check_factors,
        to_json=lambda factors: list((factors or {}).items()),
        from_json=lambda pairs: {_edge_from_json(edge): real_number("A factor", factor, 0) for edge, factor in pairs},
    )
    time_limit: float | None = _option(None, check_time_limit, sets_the_problem=False)
    seed: int = _option(0, lambda seed: whole_number("seed", seed, 0, 2**63 - 1), sets_the_problem=False)
    similarity: str | Similarity = _option(
        None, check_similarity, fit_similarity, _similarity_to_json, _similarity_from_json
    )
    max_stretch: float | None = _option(None, _check_max_stretch)
    turns: bool = _option(True, _check_turns)
    turn_costs: AskedTurnCosts = _option(
        None, check_turn_costs, fit_turn_costs, _turn_costs_to_json, _turn_costs_from_json
    )
    via: tuple[NodeId, ...] = _option(
        (), _check_via, _fit_via, lambda stops: list(map(end_to_json, stops)), _nodes_from_json
    )
    at_most: Mapping[str, float] | None = _option(None, _check_at_most, _fit_at_most)
    lorry: Lorry | None = _option(None, check_lorry, to_json=lambda lorry: lorry and lorry.as_dict())
    areas: tuple[Area, ...] = _option((), check_areas, fit_areas, areas_to_json, areas_from_json)


@dataclass(frozen=True)
class Query(Options):
    """What was asked of `kspwlo.solve`, after checking. Every result keeps its own as `query`.

    Attributes
    ----------
    network, source, target, k, theta, algorithm
        The trip, and what was asked of which algorithm. An end with several nodes or spots is a list.
    weight, factors, max_stretch, turns, turn_costs, via, at_most, time_limit, memory_limit, seed
        The arguments of these names, or their defaults.
    avoid, areas, lorry
        Likewise. Polygons that were given as `avoid` are among the `areas`, and the list of `streets.closed_to` has
        become the `lorry`.
    similarity
        The measure that was used. It is the network's own if none was given.
    last_resort
        Per leg, the numbers of the edges that were opened to it, though they are closed to through traffic. It is empty
        unless the trip has no other way.
    closed_stretches
        What `kspwlo.bottlenecks` closes for a trial: each the number of an edge, and two shares of its line.
    options
        The algorithm's own options, with defaults for those that were not given.
    """

    network: Network
    source: NodeId
    target: NodeId
    _: KW_ONLY
    algorithm: str = _option("exact", sets_the_problem=False)
    memory_limit: int = _option(2**30, lambda size: int(real_number("memory_limit", size, 1)), sets_the_problem=False)
    options: Mapping[str, Any] = field(default_factory=dict)
    last_resort: tuple[tuple[int, ...], ...] = field(default=(), compare=False, repr=False)
    closed_stretches: tuple[tuple[int, float, float], ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        vars(self)["similarity"] = self.similarity or own_similarity(self.network)

    @property
    def sources(self) -> list[NodeId]:
        """The nodes where a route may start, as a list even if there is only one."""
        return nodes_of(self.source)

    @property
    def targets(self) -> list[NodeId]:
        """The nodes where a route may end."""
        return nodes_of(self.target)

    @cached_property
    def trip(self) -> Trip:
        """The numbers of the sources, of each stop and of the targets, as the searches take them."""

        def is_stranded(spot: Spot) -> bool:
            return closed_area_at(self.network, self.areas, spot) is not None

        return Trip.through(self.network, self.sources, self.via, self.targets, is_stranded)

    @property
    def is_slowed(self) -> bool:
        """Whether `factors` or an area changes what some streets cost."""
        return bool(self.factors) or any(area.factor is not None for area in self.areas)


OPTIONS: dict[str, SolveOption] = {
    attribute.name: attribute.metadata["option"] for attribute in fields(Query) if attribute.metadata
}
PROBLEM = tuple(name for name, option in OPTIONS.items() if option.sets_the_problem)
SHARED_BY_ALGORITHMS = tuple(option.name for option in fields(Options))


def just_the_shortest(query: Query) -> Query:
    """The same trip under the same rules, without all that only alternatives need."""
    return replace(query, k=1, algorithm="exact", options={}, similarity="paper", max_stretch=None)


def nodes_of(end: Any) -> list[NodeId]:
    """A checked source or target as a list."""
    return end if isinstance(end, list) else [end]


def values_of(holder: object, names: Iterable[str] = OPTIONS) -> dict[str, Any]:
    """The options of a query, a scenario or an explorer, as keywords for `solve`."""
    return {name: getattr(holder, name) for name in names}


def to_json(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values`, with the options among them as JSON data."""
    stored = dict(values)
    for name in OPTIONS.keys() & values.keys():
        stored[name] = OPTIONS[name].to_json(OPTIONS[name].check(values[name]))
    return stored


def from_json(name: str, stored: Any) -> Any:
    return OPTIONS[name].check(OPTIONS[name].from_json(stored))
