"""Why a result is as it is. Every sentence is true of this query, and any θ that it names has been tried."""

import itertools
import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.analysis.end_remarks import cut_off, remarks
from kspwlo.analysis.trials import Trials, search_for_theta
from kspwlo.common.deadline import Cancel
from kspwlo.common.digits import percent_apart
from kspwlo.errors import Reason, counted, show
from kspwlo.network.connectivity import label_parts
from kspwlo.network.directions import is_barrier, street_numbers
from kspwlo.network.units import column_in_words, format_limit, format_needed
from kspwlo.result import Result, Status, searched_weights
from kspwlo.search.flaws import describe_turn
from kspwlo.search.given_paths import describe_trip
from kspwlo.search.graph.overlay import Overlays
from kspwlo.search.graph.trip import legal_length
from kspwlo.search.graph.trip_graph import trip_streets
from kspwlo.search.measures import TOLERANCE, RouteSet
from kspwlo.search.measures.similarity import describe_similarity
from kspwlo.search.options import Query
from kspwlo.search.registry import Family, find_algorithm, known_algorithm
from kspwlo.search.route import Route, course_of, route_set_of
from kspwlo.search.rules import bytes_for_stops, counts_slowing, counts_turns, graph_of

_CHOOSERS = ("complete", "select")  # They choose among candidates that they are given.
_RULES_THAT_CUT_OFF = ("closed-streets", "closed-to-lorry", "forbidden-turns")
_FATES = {
    "repeated": ("was a repeat", "were repeats"),
    "too-similar": ("was too similar", "were too similar"),
    "too-long": ("was too long", "were too long"),
    "flawed": ("was no route", "were no routes"),
}


def explain(result: Result, cancel: Cancel | None = None, theta_precision: int = 1) -> Reason:
    """The reason for a result. Any further searches that it takes obey `cancel` and the query's limits.

    A θ that gives k routes is sought to within `theta_precision` per cent.
    """
    query = result.query
    if result.status is Status.UNREACHABLE and (reason := cut_off(query)):
        return reason
    reason = _explain_search(result, Trials(result, cancel, theta_precision))
    said = _remarks_on_ends(result)
    if not said:
        return reason
    # An interface that has its own names for the ends takes this fact, and makes its own remarks.
    return replace(reason, cause=f"{reason.cause} {said}", facts={**reason.facts, "without_remarks": reason.cause})


def _remarks_on_ends(result: Result) -> str:
    query = result.query
    if not (query.trip.spots or query.avoid or query.areas):
        return ""
    return remarks(query, used={end for route in result.routes for end in (route.source, route.target)})


def _explain_search(result: Result, trials: Trials) -> Reason:
    if result.status is Status.UNREACHABLE:
        return _why_unreachable(result, trials)
    if result.status in (Status.LIMIT, Status.CANCELLED):
        return _why_stopped(result)
    if result.query.trip.is_empty:
        return Reason("already-there", "The trip starts at its target, so its one route costs nothing.")
    if result.status is Status.COMPLETE:
        return _why_complete(result)
    reason = _why_short(result, trials)
    return replace(reason, cause=_sentences(reason.cause, _fate_of_candidates(result)))


def percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + " %"


def longer_detours(query: Query) -> str:
    return f"Raise the limit, which is max_stretch = {query.max_stretch:g}."


def _sentences(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _is_exact(result: Result) -> bool:
    return (algorithm := known_algorithm(result.algorithm)) is not None and algorithm.is_exact


def _measure(query: Query) -> str:
    """The sentence that goes with any mention of θ, if the overlap is not the paper's."""
    words = describe_similarity(query.similarity)
    return f"Overlap is {words}." if words else ""


def _why_complete(result: Result) -> Reason:
    if len(result.routes) == 1:
        return Reason("complete", _describe_single(result))
    text = _sentences(_describe(result), _measure(result.query))
    opposed = _opposed_routes(result)
    if opposed:
        earlier, later, street = opposed
        return Reason(
            "opposite-directions",
            f"{text} Routes {earlier} and {later} both use {street}, in opposite directions, which does not count.",
            "To count it, give similarity=kspwlo.Similarity(both_ways=True).",
            {"routes": (earlier, later), "street": street},
        )
    return Reason("complete", text)


def _describe_single(result: Result) -> str:
    if result.algorithm not in _CHOOSERS:
        return "Found the shortest route."
    if result.routes[0].stretch > 1 + TOLERANCE:
        return "Chose the cheapest candidate. The shortest path is not among them."
    return "Chose the shortest candidate."


def _describe(result: Result) -> str:
    routes = result.routes
    query = result.query
    first, last = routes[0].stretch - 1, routes[-1].stretch - 1
    lacks_shortest = "The shortest path is not among them." if first > TOLERANCE else ""
    if last == math.inf:
        costs = f"{lacks_shortest} It costs nothing" if lacks_shortest else "The shortest costs nothing"
    elif lacks_shortest:
        costs = f"{lacks_shortest} They cost {' to '.join(dict.fromkeys(map(percent, (first, last))))} more"
    else:
        costs = f"The longest costs {percent(last)} more than the shortest"
    overlap = max(route.overlap for route in routes)
    largest = percent_apart(overlap, query.theta) if overlap > query.theta * (1 + TOLERANCE) else percent(overlap)
    facts = f"{costs}, and the largest overlap is {largest}."
    if query.algorithm == "k-shortest":
        return f"Found the {len(routes):,} shortest paths, ignoring θ. {facts}"
    if result.theta > query.theta:
        change = f"from {percent_apart(query.theta, result.theta)} to {percent_apart(result.theta, query.theta)}"
        return (
            f"Found {counted(len(routes), 'route')} among {counted(result.counters.candidates, 'candidate')} "
            f"by raising θ {change}. {facts}"
        )
    return f"Found {counted(len(routes), 'route')} within θ = {percent(result.theta)}. {facts}"


def _opposed_routes(result: Result) -> tuple[int, int, str] | None:
    """The ranks of two routes that meet θ only by using a street in opposite directions, and that street."""
    network = result.query.trip.network
    routes = route_set_of(result.routes[0])
    measure = routes.measure
    if measure.rule.both_ways or measure.rule.nodes or result.theta == 1:
        return None
    used = np.unique(np.concatenate([edges for edges, _ in routes]))
    tails, heads = network.tail[used].astype(np.int64), network.head[used].astype(np.int64)
    if not np.isin(heads * network.node_count + tails, tails * network.node_count + heads).any():
        return None
    stricter = RouteSet(replace(measure, asked=replace(measure.rule, both_ways=True)), list(routes))
    later = next((i for i in range(1, len(routes)) if stricter.overlap(i) > result.theta * (1 + TOLERANCE)), None)
    if later is None:
        return None
    earlier = int(stricter.similarities_of(later)[:later].argmax())
    first_path = routes[earlier][0]
    other = routes[later][0]
    lines = street_numbers(network, np.append(first_path, other))
    opposed = first_path[np.isin(lines[: len(first_path)], lines[len(first_path) :]) & ~np.isin(first_path, other)]
    if not len(opposed):
        return None
    edge = int(opposed[searched_weights(result)[opposed].argmax()])
    name = network.text["name"][edge] if "name" in network.text else ""
    return earlier + 1, later + 1, name or "{}–{}".format(*network.edge(edge))


def _why_unreachable(result: Result, trials: Trials) -> Reason:
    query = result.query
    network = result.query.trip.network
    lead = f"No route leads {describe_trip(query)}"

    def because(kind: str, obstacle: str, remedy: str, **facts: Any) -> Reason:
        """The fact "obstacle" names no node, so that it can follow any wording of the trip."""
        return Reason(kind, f"{lead}: {obstacle}.", remedy, {"obstacle": obstacle, **facts})

    if query.at_most and (reason := _limit_as_the_reason(result, trials)):
        return reason
    if query.trip.stops:
        return _which_leg(result, trials)
    sources, targets = map(list, query.trip.terminals)
    for node, nodes, ends, verb, obstacle in (
        (query.source, sources, network.tail, "leaves", "no street leads away from the first"),
        (query.target, targets, network.head, "enters", "no street leads to the second"),
    ):
        if not (np.isin(ends, nodes) & (network.tail != network.head)).any():
            cause = f"{lead}: no street {verb} {show(node) if len(nodes) == 1 else 'any of them'}."
            return Reason("dead-end", cause, "Choose another node.", {"node": node, "obstacle": obstacle})
    parts = label_parts(network.tail, network.head, network.node_count, "weak")
    if not np.isin(parts[sources], parts[targets]).any():
        obstacle = "they lie in parts of the network that no street joins"
        return because("separate-parts", obstacle, "Choose two nodes in one part.")

    # Lift one rule after another, until a route appears.
    lifted: dict[str, Any] = {"turn_costs": None}
    no_closures = {"avoid": (), "areas": ()}
    for rule, applies, without in (
        ("closures", bool(query.avoid or query.areas), no_closures),
        ("lorry", query.lorry is not None, {"lorry": None}),
        ("turns", _obeys_turns(query), {"turns": False}),
    ):
        if not applies:
            continue
        lifted |= without
        trial = trials.shortest(**lifted)
        if trial is None:
            return Reason("unreachable", f"{lead}.")
        if trial.routes and rule != "turns":
            by_car = trials.shortest(turn_costs=None, lorry=None) if query.lorry else None
            is_open_to_cars = bool(by_car and by_car.routes)
            if rule == "lorry":
                obstacle = f"every way is closed to {query.lorry}"
                remedy = "Move one of them, or take a smaller vehicle."
                return because("closed-to-lorry", obstacle, remedy, is_open_to_cars=is_open_to_cars)
            obstacle = "the closed streets cut every way"
            if is_open_to_cars:
                obstacle += f" that is open to {query.lorry}"
            return because("closed-streets", obstacle, "Reopen one.", is_open_to_cars=is_open_to_cars)
        if trial.routes:
            edges = _first_forbidden_turn(query, trial.routes[0])
            network = query.network
            turn = describe_turn(network, *edges)
            obstacle = "every way makes a forbidden turn"
            cause = f"{lead}: {obstacle}, such as {turn}."
            if "name" in network.text and all(network.text["name"][edge] for edge in edges):
                obstacle += f", such as {turn}"
            facts = {"turn": turn, "obstacle": obstacle}
            return Reason("forbidden-turns", cause, "Move one of them, or set turns=False.", facts)
    zones = " or through a barrier or a zone that no route may pass" if network.no_through.any() else ""
    return because("one-way", f"every way runs against a one-way street{zones}", "Move one of them.")


def _limit_as_the_reason(result: Result, trials: Trials) -> Reason | None:
    """None if there is no route without the limits either."""
    query = result.query
    network = query.network
    limits = query.at_most or {}
    least = {}
    closed_areas = tuple(area for area in query.areas if area.factor is None)
    for column in limits:
        changes: dict[str, Any] = {"weight": column}
        if not counts_slowing(query, column):
            changes |= {"factors": None, "areas": closed_areas}
        if not counts_turns(query, column):
            changes["turn_costs"] = None
        trial = trials.shortest(**changes)
        if trial is None:
            return Reason("unreachable", "No route keeps within the limits.")
        if not trial.routes:
            return None
        least[column] = trial.costs[0]
    needed = {column: format_needed(network, column, total) for column, total in least.items()}
    for column, most in limits.items():
        if least[column] > most * (1 + TOLERANCE):
            limit = f"the limit of {format_limit(network, column, most)} on {column_in_words(column)}"
            cause = f"No route meets {limit}. The least that is possible is {needed[column]}."
            return Reason("over-limit", cause, "Raise the limit.", {"least": least})
    totals = " and ".join(f"{total} for {column_in_words(column)}" for column, total in needed.items())
    cause = f"No route meets all the limits at once. Each by itself, the least that is possible is {totals}."
    return Reason("over-limit", cause, "Raise one of them.", {"least": least})


def _which_leg(result: Result, trials: Trials) -> Reason:
    query = result.query
    names = ["the source", *(f"stop {place}" for place in range(1, len(query.via) + 1)), "the target"]
    for leg, (start, end) in enumerate(itertools.pairwise([query.source, *query.via, query.target])):
        trial = trials.shortest(source=start, target=end, via=())
        if trial is None:
            break
        if not trial.routes:
            reason = trial.reason
            why = reason.facts.get("without_remarks", reason.cause)
            cause = f"Leg {leg + 1}, from {names[leg]} to {names[leg + 1]}, cannot be made. {why}"
            kind = reason.kind if reason.kind in _RULES_THAT_CUT_OFF else "unreachable-stop"
            return Reason(kind, cause, reason.remedy, {**reason.facts, "leg": leg + 1})
    else:
        return _which_stop(result, trials)
    return Reason("unreachable", f"No route leads {describe_trip(query)}.")


def _which_stop(result: Result, trials: Trials) -> Reason:
    """Each leg could be made by itself. So from some stop there is no going on, the way that a route arrives there."""
    query = result.query
    for number in query.trip.stop_numbers:
        onward = query.via[number] if number < len(query.via) else query.target
        trial = trials.shortest(target=onward, via=query.via[:number])
        if trial is None:
            break
        if not trial.routes:
            if is_barrier(query.trip.network, query.trip.stops[query.trip.stop_numbers.index(number)]):
                kind = "barrier-at-stop"
                obstacle = "the stop is at a barrier, and no way leads on from the side that can be reached"
            else:
                kind = "forbidden-turns"
                obstacle = "every way on from the stop makes a forbidden turn"
            cause = f"No route goes on from stop {number}: {obstacle}."
            return Reason(kind, cause, "Move that stop.", {"leg": number + 1, "obstacle": obstacle})
    return Reason("unreachable", f"No route leads {describe_trip(query)}.")


def _first_forbidden_turn(query: Query, route: Route) -> tuple[int, int]:
    """As two edges of the user's network. `route` was found under fewer rules."""
    trip = route.query.trip
    path = course_of(route).edges
    allowed = legal_length(trip, graph_of(query), path)
    before, after = trip.origins(path[allowed - 1 : allowed + 1]).tolist()
    return before, after


def _why_stopped(result: Result) -> Reason:
    query = result.query
    optimal = ", each optimal" if result.routes and _is_exact(result) else ""
    found = _sentences(
        f"with {len(result.routes):,} of {counted(query.k, 'route')} found{optimal}.", _fate_of_candidates(result)
    )
    if result.status is Status.CANCELLED:
        return Reason("cancelled", f"Cancelled {found}")
    heuristic = ", or use the heuristic near-exact" if _is_exact(result) else ""
    needed = bytes_for_stops(query)
    if result.limit == "memory" and needed and not result.routes:
        cause = (
            f"Stopped for lack of memory: the stops of this trip take about {needed / 2**20:,.0f} MB in "
            f"{query.network.name}, and the limit is {query.memory_limit / 2**20:,.4g} MB."
        )
        facts = {"bytes": query.memory_limit, "needed": needed}
        return Reason("too-large-for-stops", cause, "Allow more memory, or split the trip at a stop.", facts)
    if result.limit == "memory":
        cause = f"Stopped at the memory limit of {query.memory_limit / 2**20:,.4g} MB {found}"
        return Reason("memory-limit", cause, f"Allow more memory{heuristic}.", {"bytes": query.memory_limit})
    cause = f"Stopped at the time limit of {query.time_limit:.3g} s {found}"
    if 2 * result._rejected.get("repeated", 0) > result.counters.candidates:
        remedy = "Let the function yield each path once, and end when it has no more."
        return Reason("repeats", cause, remedy, dict(result._rejected))
    return Reason("time-limit", cause, f"Allow more time{heuristic}.", {"seconds": query.time_limit})


def _fate_of_candidates(result: Result) -> str:
    """What the author of an algorithm wants to know. The built-in ones are known to work."""
    algorithm = known_algorithm(result.algorithm)
    if not result._rejected or (algorithm and algorithm.family is not Family.OWN):
        return result._first_flaw
    fates = [
        f"{count:,} {one if count == 1 else several}"
        for fate, (one, several) in _FATES.items()
        if (count := result._rejected.get(fate))
    ]
    listed = " and ".join(filter(None, [", ".join(fates[:-1]), fates[-1]]))
    return _sentences(f"Of its candidates, {listed}.", result._first_flaw)


def _why_short(result: Result, trials: Trials) -> Reason:
    query = result.query
    count = len(result.routes)
    found = f"Found {count:,} of {counted(query.k, 'route')}"
    if query.algorithm == "select":
        cause = f"{found}: no more of the candidates meet θ{_within_limit(query)}."
        return Reason("out-of-candidates", _sentences(cause, _measure(query)), "Give more.")
    if query.algorithm == "complete":
        cause = f"{found}: there were no more distinct candidates{_within_limit(query)}."
        return Reason("out-of-candidates", cause, "Give more.")
    algorithm = known_algorithm(query.algorithm)
    if algorithm is None:  # The result was made in another process.
        return Reason("out-of-candidates", f"{found}: {query.algorithm} ran out of candidates.")
    reason = _detour_as_the_reason(result, trials, found)
    if reason:
        return reason

    no_other = f"{found}: no other {_kind_of_path(query)} leads from source to target"
    if result.status is Status.EXHAUSTED and (algorithm.family is Family.COMPLETE or result.theta == 1):
        cause = f"{no_other}{_within_limit(query)}."
        if count > 1 and query.theta < result.theta < 1:
            cause = _sentences(cause, f"They meet θ = {percent_apart(result.theta, query.theta)}.", _measure(query))
        return Reason("no-other-path", cause)
    forced = is_unavoidable(query, searched_weights(result), course_of(result.routes[0]).edges)
    if forced.all():
        return Reason("no-other-path", f"{no_other}.")
    return _overlap_as_the_reason(result, trials, found, forced)


def _overlap_as_the_reason(result: Result, trials: Trials, found: str, forced: NDArray[np.bool_]) -> Reason:
    query = result.query
    shortest = result.routes[0]
    label = find_algorithm(query.algorithm).label
    theta = f"θ = {percent(query.theta)}"
    measure = route_set_of(shortest).measure
    path = course_of(shortest).edges
    size = measure.size_of(path)
    is_counted = np.isin(measure.streets(path), measure.shared_parts(path)[0])
    edges = path[forced & is_counted]
    share = min(float(measure.sizes[edges].sum()) / size, 1.0) if size > 0 else 0.0
    if share > query.theta * (1 + TOLERANCE):
        streets = _name_streets(shortest, edges[measure.sizes[edges] > 0])
        kind = "bottleneck"
        why = f"every route must use {streets} {percent(share)} of the shortest, more than {theta}"
    elif result.status is Status.EXHAUSTED:
        these = "it" if len(result.routes) == 1 else "one of these"
        kind = "overlap"
        why = f"every other route{_within_limit(query)} overlaps {these} by more than {theta}"
    elif query.algorithm == "min-total":
        kind = "out-of-candidates"
        why = f"no more of {label}'s candidates go together within {theta}"
    elif query.algorithm == "near-exact":
        kind = "out-of-candidates"
        why = f"{label} stopped looking, and may find more with less looseness"
    else:
        kind = "out-of-candidates"
        why = f"{label} ran out of candidates, and the exact algorithm may find more"

    trial = _at_a_larger_theta(query, trials, share)
    facts: dict[str, object] = {"unavoidable_share": share}
    fact = ""
    if trial is None:
        remedy = "SVP-C and ESX-C raise θ until they have k routes, if that many paths exist."
    elif trial.status is Status.COMPLETE:
        who = "there are" if trial.algorithm == "exact" else f"{label} finds"
        remedy = f"At θ = {percent(trial.theta)} {who} {query.k:,}."
        facts["enough_theta"] = trial.theta
    else:
        remedy = ""
        facts["paths"] = len(trial.routes)
        fact = f"Only {counted(len(trial.routes), _kind_of_path(query))} exist{_within_limit(query)}, whatever θ is."
        unlimited = _without_detour_limit(trial, trials, theta=1.0)
        if unlimited:
            kind = "detour-limit"
            remedy = longer_detours(query)
            facts["without_limit"] = len(unlimited.routes)
    return Reason(kind, _sentences(f"{found}: {why}.", fact, _measure(query)), remedy, facts)


def _at_a_larger_theta(query: Query, trials: Trials, unavoidable_share: float) -> Result | None:
    """The trial that gives k routes, or else the one that lists all paths."""
    patience = trials.patience()
    above_asked = int(round(100 * query.theta, 6)) + 1
    unavoidable = math.ceil(100 * unavoidable_share / (1 + TOLERANCE))
    lowest = max(above_asked, unavoidable)
    trial = search_for_theta(lambda theta: trials.run(patience, theta=theta), lowest, trials.theta_precision)
    return trial if trial and trial.status in (Status.COMPLETE, Status.EXHAUSTED) else None


def _obeys_turns(query: Query) -> bool:
    network = query.network
    return query.turns and bool(network.forbidden_edges or (query.lorry and network.forbidden_to_lorries))


def _kind_of_path(query: Query) -> str:
    if _obeys_turns(query) or query.network.local_only is not None:
        return "legal route"
    return "route" if query.turn_costs or query.via else "simple path"


def _within_limit(query: Query) -> str:
    limits = [] if query.max_stretch is None else [f"a detour of {percent(query.max_stretch - 1)}"]
    for column, most in (query.at_most or {}).items():
        limits.append(f"a {column_in_words(column)} of {format_limit(query.network, column, most)}")
    return f" within {' and '.join(limits)}" if limits else ""


def _without_detour_limit(result: Result, trials: Trials, **changes: float) -> Result | None:
    """A trial without `max_stretch`, if it finds more routes than `result` has."""
    if result.query.max_stretch is None:
        return None
    trial = trials.run(None, max_stretch=None, **changes)
    return trial if trial and len(trial.routes) > len(result.routes) else None


def _detour_as_the_reason(result: Result, trials: Trials, found: str) -> Reason | None:
    limit = result.query.max_stretch
    trial = _without_detour_limit(result, trials)
    if limit is None or trial is None:
        return None
    stretch = trial.routes[-1].stretch
    none = "no other alternative is" if result.status is Status.EXHAUSTED else "no other alternative was found"
    longest = f", the longest with a detour of {percent(stretch - 1)}" if stretch < math.inf else ""
    return Reason(
        "detour-limit",
        f"{found}: {none} within the largest detour allowed, {percent(limit - 1)}. "
        f"Without that limit there are {len(trial.routes):,}{longest}.",
        longer_detours(result.query),
        {"without_limit": len(trial.routes)},
    )


def is_unavoidable(query: Query, weights: NDArray[np.float64], route: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Per edge of a route, whether every path of its trip uses it in that leg, even if it may turn as it likes.

    With the route's edges turned round, one of them can be bypassed just if its two ends still reach each other.
    """
    graph = trip_streets(query.trip, Overlays()).graph
    streets = query.trip.streets(route)
    tails, heads = graph.tail.copy(), graph.head.copy()
    tails[streets], heads[streets] = graph.head[streets], graph.tail[streets]
    is_open = graph.weights(weights) < np.inf
    parts = label_parts(tails[is_open], heads[is_open], len(graph.junction), "strong")
    return parts[tails[streets]] != parts[heads[streets]]


def _name_streets(route: Route, edges: NDArray[np.int32]) -> str:
    """The subject and verb of "every route must use ... 61 % of the shortest"."""
    network = route.network
    shares = Counter[str]()
    weights = course_of(route).weights[edges].tolist()
    for edge, weight in zip(route.query.trip.origins(edges).tolist(), weights, strict=True):
        name = network.text["name"][edge] if "name" in network.text else ""
        if not name and "name" not in network.text:
            name = "the edge {} → {}".format(*network.edge(edge))
        shares[name] += weight
    named = [name for name, _ in shares.most_common() if name][:2]
    if not named:
        return "the same unnamed streets, which are"
    if len(shares) == 1:
        return f"{named[0]}, which is"
    parts = named if len(named) == len(shares) else [", ".join(named), "other streets"]
    return f"{' and '.join(parts)}, which together are"
