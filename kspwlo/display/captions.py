"""Numbers and results put into the few words that a table cell or a legend has room for."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from kspwlo.common.digits import percent_apart
from kspwlo.errors import KspwloError
from kspwlo.network import NodeId
from kspwlo.network.spot import Spot
from kspwlo.network.units import column_in_words
from kspwlo.network.units import cost_unit as cost_unit
from kspwlo.network.units import format_cost as format_cost
from kspwlo.network.weights import Weight
from kspwlo.result import Result, Status
from kspwlo.search.graph.turn_costs import TurnCosts
from kspwlo.search.measures import TOLERANCE
from kspwlo.search.measures.similarity import describe_similarity
from kspwlo.search.options import Query
from kspwlo.search.registry import ALGORITHMS
from kspwlo.search.route import Route
from kspwlo.search.rules import turns_take_time

Results = Result | Mapping[str, Result]

MOST_NUMBERED = 12  # per end. More are a district.


def named_results(results: Results) -> dict[str, Result]:
    """One result or a mapping of them, as a mapping of results on one network."""
    if isinstance(results, Result):
        return {results.algorithm: results}
    if not isinstance(results, Mapping) or not all(isinstance(result, Result) for result in results.values()):
        raise KspwloError(f"Expected what solve() or compare() returns, but got a {type(results).__name__}.")
    if not results:
        raise KspwloError("There are no results yet; solve a trip first.")
    networks = {id(result.network): result.network for result in results.values()}.values()
    if len(networks) > 1 and len({network.fingerprint for network in networks}) > 1:
        raise KspwloError("These results are on different networks; draw or save each network's on their own.")
    return {str(name): result for name, result in results.items()}


def printable(text: object, most: int = 200) -> str:
    """One line of at most `most` characters, free of those that XML forbids."""
    line = re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", str(text))
    return line if len(line) <= most else line[: most - 1] + "…"


def label(name: str) -> str:
    """An algorithm's label; any other name as it is."""
    return (
        ALGORITHMS[name].label
        if name in ALGORITHMS
        else {"complete": "Complete_kSPwLO", "select": "Selected"}.get(name, name)
    )


def percent(share: float) -> str:
    """A similarity, to the nearest per cent. Only 0 and 1 themselves come out as 0 and 100."""
    if 0 < share < 0.005:
        return "<1 %"
    return ">99 %" if 0.995 <= share < 1 else f"{100 * share:.0f} %"


def detour(stretch: float) -> str:
    """A stretch of 1.061 as "+6.1 %"."""
    return f"{100 * (stretch - 1):+,.{1 if stretch < 1.9995 else 0}f} %" if math.isfinite(stretch) else "+∞"


def detour_figure(route: Route) -> str:
    """For a column whose heading says what it measures. Empty for a first route that is the shortest path."""
    return "" if route.rank == 1 and route.stretch <= 1 + TOLERANCE else detour(route.stretch)


def route_detour(route: Route) -> str:
    """Such as "+6.1 %", or "+7.4 % by comfort" where it does not measure what `route_cost` shows."""
    figure = detour_figure(route)
    if figure and told_columns(route.query):
        return f"{figure} by {cost_name(route.query)}"
    return figure


def cost_name(query: Query) -> str:
    """What the order of the routes and their detours go by, such as "length" or "comfort as slowed"."""
    weight = query.network.weight if query.weight is None else query.weight
    name = printable(column_in_words(weight), 40) if isinstance(weight, str) else "mixed cost"
    if query.turn_costs is not None and not turns_take_time(query):
        name += " with turn costs"
    if query.is_slowed and name != "time":  # Every time that is shown counts the slowing.
        name += " as slowed"
    return name


def cost_headings(query: Query) -> tuple[str, str]:
    """The headings of a table's columns for `route_cost` and for `detour_figure`."""
    told = told_columns(query)
    if not told:
        return {"m": "Length", "s": "Time"}.get(cost_unit(query.network, query.weight), "Cost"), "Detour"
    names = ", ".join(printable(column_in_words(column), 40) for column in told)
    return names[0].upper() + names[1:], f"Detour by {cost_name(query)}"


def settings(result: Result) -> str:
    return ", ".join([k_and_theta(result.query), *unusual_settings(result.query)])


def k_and_theta(query: Query) -> str:
    return f"k = {query.k}, θ = {100 * query.theta:.3g} %"


def unusual_settings(query: Query) -> list[str]:
    network = query.network
    similarity = query.similarity
    said = []
    if query.via:
        said.append("1 stop" if len(query.via) == 1 else f"{len(query.via)} stops")
    if isinstance(similarity, str) and similarity != "paper":
        said.append(f"{similarity} overlap")
    elif similarity != "paper":
        said.append(f"overlap {describe_similarity(similarity)}")
    if query.max_stretch is not None:
        said.append(f"detour ≤ {100 * (query.max_stretch - 1):.3g} %")
    for column, most in (query.at_most or {}).items():
        said.append(f"{printable(column_in_words(column), 40)} ≤ {format_cost(network, column, most)}")
    if query.turn_costs is not None:
        said.append(_turn_costs(query))
    if network.forbidden_edges and not query.turns:
        said.append("turn restrictions ignored")
    return said


def _turn_costs(query: Query) -> str:
    asked = query.turn_costs
    if isinstance(asked, TurnCosts):
        return f"turn costs {asked.right:g} right, {asked.left:g} left, {asked.back:g} back"
    if isinstance(asked, Mapping):
        return "a cost on 1 turn" if len(asked) == 1 else f"costs on {len(asked):,} turns"
    return "typical turn costs"


def mixed_columns(weight: Weight) -> list[str]:
    """The columns of a weight that is a mix. Its sum has no unit, so people are told their totals."""
    return [column for column, factor in weight.items() if factor] if isinstance(weight, Mapping) else []


def told_columns(query: Query) -> list[str]:
    """The columns whose totals people are told instead of a cost that is no real length or time; else none."""
    network = query.network
    weight = network.weight if query.weight is None else query.weight
    columns = [weight] if isinstance(weight, str) else mixed_columns(weight)
    if "comfort" in columns and cost_unit(network, "travel_time"):
        return list(dict.fromkeys("travel_time" if column == "comfort" else column for column in columns))
    is_changed_length = (query.turn_costs is not None or query.is_slowed) and cost_unit(network, weight) == "m"
    return columns if is_changed_length else mixed_columns(weight)


def format_total(route: Route, column: str) -> str:
    """Such as "7.5 min", or "risk 12" where there is no unit to tell what it is."""
    total = format_cost(route.network, column, route.real_total(column))
    return total if cost_unit(route.network, column) else f"{printable(column, 40)} {total}"


def format_turn_cost(route: Route) -> str:
    """Such as "45 s". Unless it is a time, it is a plain number."""
    return format_cost(route.network, "travel_time" if turns_take_time(route.query) else {}, route.turn_cost)


def turns_remark(route: Route) -> str:
    """Such as "45 s of it turning"; "" without turn costs."""
    if route.query.turn_costs is None:
        return ""
    told = told_columns(route.query)
    if not told or (told == ["travel_time"] and turns_take_time(route.query)):
        return f"{format_turn_cost(route)} of it turning"
    return f"turn cost {format_turn_cost(route)}"


def route_cost(route: Route, lead: str = "") -> str:
    """Such as "6.24 km", and for a mix "7.5 min, risk 12". `lead` goes before a number that has no unit."""
    network = route.network
    weight = route.query.weight
    columns = told_columns(route.query)
    if columns:
        return ", ".join(format_total(route, column) for column in columns)
    cost = format_cost(network, weight, route.cost)
    return cost if cost_unit(network, weight) else lead + cost


def route_caption(result: Result, route: Route, with_turns: bool = False) -> str:
    cost = route_cost(route, "cost ")
    if with_turns and (turns := turns_remark(route)):
        cost += f" ({turns})"
    overlap = f"overlap {percent(route.overlap)}" if route.rank > 1 else ""
    extra = route_detour(route)
    if extra and told_columns(result.query):  # Alone, "+7.4 % by comfort" could be read as more comfort.
        extra = f"detour {extra}"
    return ", ".join(filter(None, [cost, extra, overlap]))


def options_caption(result: Result) -> str:
    """The options that a reader needs: all of a random walk's, and the others' where they are not the default."""
    known = ALGORITHMS[result.algorithm].options if result.algorithm in ALGORITHMS else ()
    defaults = {} if result.algorithm == "random-walk" else {option.name: option.default for option in known}
    return ", ".join(
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in result.query.options.items()
        if value != defaults.get(name)
    )


def shortfall(result: Result) -> str:
    """How a result differs from what was asked, or "" if it does not."""
    if result.status is Status.UNREACHABLE:
        return "no route"
    remarks = []
    if result.status is not Status.COMPLETE:
        why = f"{result.limit} limit" if result.status is Status.LIMIT else result.status.replace("-", " ")
        remarks.append(f"{len(result.routes)} of {result.query.k} routes: {why}")
    if result.theta > result.query.theta and result.algorithm != "k-shortest":
        remarks.append(f"θ raised to {percent_apart(result.theta, result.query.theta)}")
    return "; ".join(remarks)


# The ends and stops of a trip, as figures, files and the page name them.


class TripPoint(NamedTuple):
    """`label` is such as "A", "B2" or "S1". In a district, only the nodes where routes start or end have one."""

    role: str
    node: NodeId
    label: str


def trip_points(results: Collection[Result]) -> list[TripPoint]:
    """Every source, stop and target, once."""
    points = []
    for result in results:
        query = result.query
        used = {node for route in result.routes for node in (route.source, route.target)}
        points += _of_end("source", "A", query.sources, used)
        points += [TripPoint("stop", node, f"S{number}") for number, node in enumerate(query.via, 1)]
        points += _of_end("target", "B", query.targets, used)
    return list(dict.fromkeys(point._replace(node=as_used(point.node, results)) for point in points))


def as_used(end: NodeId, results: Iterable[Result]) -> NodeId:
    """Where the nearest street is closed to the trip, the routes use another spot for the same place."""
    if not isinstance(end, Spot):
        return end
    spots = (spot for result in results for spot in result.query.trip.spots.values())
    return next((spot for spot in spots if spot.is_moved and spot.place == end.place), end)


def _of_end(role: str, letter: str, nodes: list[NodeId], used: set[NodeId]) -> list[TripPoint]:
    if len(nodes) > MOST_NUMBERED:
        used = used or {nodes[0]}
        return [TripPoint(role, node, letter if node in used else "") for node in nodes]
    return [TripPoint(role, node, end_label(letter, nodes, node)) for node in nodes]


def end_label(letter: str, nodes: list[NodeId], node: NodeId) -> str:
    return letter if len(nodes) == 1 else f"{letter}{nodes.index(node) + 1}"


def ends_joined(route: Route, by_label: bool = True, with_districts: bool = True) -> str:
    """Such as "from A2 to B1", naming only an end that has several nodes. A district's node goes by its id."""
    said = []
    for word, letter, nodes, node in (
        ("from", "A", route.query.sources, route.source),
        ("to", "B", route.query.targets, route.target),
    ):
        if len(nodes) > 1 and (with_districts or len(nodes) <= MOST_NUMBERED):
            is_numbered = by_label and len(nodes) <= MOST_NUMBERED
            name = str(node) if isinstance(node, Spot) else f"node {printable(node, 40)}"
            said.append(f"{word} {end_label(letter, nodes, node) if is_numbered else name}")
    return " ".join(said)
