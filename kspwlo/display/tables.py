"""Results as data frames, as tables in a notebook, and as the steps of a sweep's chart."""

import html
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from kspwlo.display import captions
from kspwlo.display.captions import Results, format_cost, named_results
from kspwlo.display.palette import rank_colour
from kspwlo.network.weights import Weight
from kspwlo.result import Result, Status
from kspwlo.search.options import PROBLEM, Query, values_of
from kspwlo.search.registry import ALGORITHMS
from kspwlo.search.route import Route
from kspwlo.search.rules import TIME_COLUMNS
from kspwlo.theta_sweep import BRIDGED_GAP, Interval

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


TOTALS = {"length": "Length", "travel_time": "Time"}
_OWN_COLUMNS = (
    "algorithm", "source", "target", "status", "rank", "cost", "stretch", "overlap", "path_size", "theta", "via",
    "turn_cost", "stops", "asked_sources", "asked_targets",
    "nodes", "edges", "geometry",
)  # fmt: skip
MOST_ROWS_SHOWN = 25
MOST_NODES_SHOWN = 12
MOST_ENDS_NAMED = 3


# Results as data frames, and as tables in a notebook.


def to_geodataframe(results: Results) -> "GeoDataFrame":
    """One row per route, with its line in the network's CRS; None if the network has no coordinates."""
    from geopandas import GeoDataFrame, GeoSeries

    named = named_results(results)
    network = next(iter(named.values())).network
    rows = [(name, result, route) for name, result in named.items() for route in result.routes]
    routes = [route for _, _, route in rows]
    totals = _totals(named.values())
    columns = {
        "algorithm": [name for name, _, _ in rows],
        "source": [route.source for route in routes],
        "target": [route.target for route in routes],
        "status": [result.status.value for _, result, _ in rows],
        **{name: [getattr(r, name) for r in routes] for name in ("rank", "cost", "stretch", "overlap", "path_size")},
        "theta": [result.theta for _, result, _ in rows],
        **{_free_name(column): [route.real_total(column) for route in routes] for column in totals},
        **_trip_columns([result.query for result in named.values()], routes),
        **(
            {"via": [", ".join(route.main_streets(in_travel_order=True)) for route in routes]}
            if "name" in network.text
            else {}
        ),
        "nodes": [route.nodes for route in routes],
        "edges": [route.edges for route in routes],
    }
    return GeoDataFrame(columns, geometry=GeoSeries([route.geometry for route in routes], crs=network.crs))


def _trip_columns(queries: list[Query], routes: list[Route]) -> dict[str, list[Any]]:
    """Each of these is there only if some query has turn costs, stops, or several nodes at that end."""
    columns: dict[str, list[Any]] = {}
    if any(query.turn_costs is not None for query in queries):
        columns["turn_cost"] = [route.turn_cost for route in routes]
    if any(query.via for query in queries):
        columns["stops"] = [list(route.query.via) for route in routes]
    if any(len(query.sources) > 1 for query in queries):
        columns["asked_sources"] = [route.query.sources for route in routes]
    if any(len(query.targets) > 1 for query in queries):
        columns["asked_targets"] = [route.query.targets for route in routes]
    return columns


def _totals(results: Iterable[Result]) -> list[str]:
    """The columns to add up along each route: length and time, those of a mixed weight, and those with a limit."""
    columns = (
        column
        for result in results
        for column in (*TOTALS, *captions.mixed_columns(result.query.weight), *(result.query.at_most or ()))
        if column in result.network.columns
    )
    return list(dict.fromkeys(columns))


def _free_name(column: str) -> str:
    return f"total_{column}" if column in _OWN_COLUMNS else column


def comparison_table(results: Results) -> "DataFrame":
    """One row per algorithm, indexed by its name.

    `mean_stretch` and `max_overlap` describe its routes, and `seconds` and `labels` its work. `above_exact` is
    how much more its routes cost in all than the exact ones, 0.02 being 2 %. It is missing unless an exact search
    of the same query finished with as many routes, and this search was not stopped. It can be negative: the exact
    answer does not minimise the sum.
    """
    import pandas as pd

    rows = {
        name: {
            "status": result.status.value,
            "routes": len(result.routes),
            "theta": result.theta,
            "mean_cost": _mean(result.costs),
            "mean_stretch": _mean([route.stretch for route in result.routes]),
            "max_overlap": _max_overlap(result),
            "above_exact": _above_exact(result, _all(results).values()),
            "seconds": result.counters.seconds,
            "labels": result.counters.labels,
        }
        for name, result in _all(results).items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("algorithm")


def _all(results: Results) -> Mapping[str, Result]:
    return {results.algorithm: results} if isinstance(results, Result) else results


def _mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values) if values else math.nan


def _max_overlap(result: Result) -> float:
    return max((route.overlap for route in result.routes), default=math.nan)


def _above_exact(result: Result, others: Iterable[Result]) -> float:
    if result.status in (Status.LIMIT, Status.CANCELLED):
        return math.nan
    same = ("source", "target", *PROBLEM)
    for other in others:
        if (
            other.algorithm in ALGORITHMS
            and ALGORITHMS[other.algorithm].is_exact
            and other.status in (Status.COMPLETE, Status.EXHAUSTED)
            and len(other.routes) == len(result.routes)
            and values_of(other.query, same) == values_of(result.query, same)
            and sum(other.costs) > 0
        ):
            return round(math.fsum(result.costs) / math.fsum(other.costs) - 1, 12) + 0.0
    return math.nan


def result_html(result: Result) -> str:
    """A result's routes and its explanation, for a notebook."""
    network = result.network
    query = result.query
    weight = network.weight if query.weight is None else query.weight
    # Once weights are changed, the cost is no longer the column's total. A time changes as the cost does.
    is_changed = (query.is_slowed or query.turn_costs is not None) and weight != "travel_time"
    totals = [column for column in _totals([result]) if column != weight or is_changed]
    cost = TOTALS[weight] if isinstance(weight, str) and weight in TOTALS and not is_changed else "Cost"
    header = ["Route", cost, *(TOTALS.get(column, column) for column in totals)]
    detour_heading = f"Detour by {captions.cost_name(query)}" if totals else "Detour"
    # A length that is slowed or has turn costs added is no distance.
    unit: Weight = {} if captions.told_columns(query) else query.weight
    rows = []
    for route in result.routes[:MOST_ROWS_SHOWN]:
        further = {**turns_and_ends(route), detour_heading: captions.detour_figure(route)}
        further["Overlap"] = captions.percent(route.overlap) if route.rank > 1 else ""
        rows.append(
            [
                f'<span style="color:{rank_colour(route.rank)}">━━</span> {route.rank}',
                format_cost(network, unit, route.cost),
                *(format_cost(network, column, route.real_total(column)) for column in totals),
                *further.values(),
                _text(describe_route(route)),
            ]
        )
    table = _table([*header, *further, "Via"], rows) if rows else ""
    hidden = len(result.routes) - len(rows)
    more = f"<p>… and {hidden:,} more in <code>routes</code>.</p>" if hidden else ""
    heading = f"<p><b>{_text(captions.label(result.algorithm))}</b> {_trip(result)}</p>"
    return _block(f"{heading}{table}{more}<p>{_text(result.explain())}</p>")


def other_totals(route: Route) -> dict[str, str]:
    """Cells by their headings: its length and its time, unless `captions.route_cost` already tells them."""
    network = route.network
    query = route.query
    told: list[Any] = captions.told_columns(query) or [query.weight or network.weight]
    return {
        heading: format_cost(network, column, route.real_total(column))
        for column, heading in TOTALS.items()
        if column in network.columns and column not in told
    }


def turns_and_ends(route: Route) -> dict[str, str]:
    """Cells by their headings: what its turns cost, if they do, and its own ends where the trip has several."""
    query = route.query
    cells = {}
    if query.turn_costs is not None:
        cells["Turning"] = captions.format_turn_cost(route)
    if len(query.sources) > 1:
        cells["From"] = captions.printable(route.source, 40)
    if len(query.targets) > 1:
        cells["To"] = captions.printable(route.target, 40)
    return cells


def comparison_html(results: Mapping[str, Result]) -> str:
    """The algorithms side by side, for a notebook."""
    if not results:
        return _block("<p>No results.</p>")
    rows = []
    for name, result in results.items():
        costs = [_cost_and_totals(route) for route in result.routes[:5]]
        if len(result.routes) > len(costs):
            costs.append("…")
        above = _above_exact(result, results.values())
        several = len(result.routes) > 1
        seconds = result.counters.seconds
        rows.append(
            [
                f"<b>{_text(captions.label(name))}</b>",
                " · ".join(costs),
                captions.percent(_max_overlap(result)) if several else "",
                _against_exact(above),
                f"{1000 * seconds:.1f} ms" if seconds < 1 else f"{seconds:.1f} s",
                f"{result.counters.labels:,}" if result.counters.labels else "",
                captions.shortfall(result) or "complete",
            ]
        )
    against = "Sum against exact"
    query = next(iter(results.values())).query
    if captions.told_columns(query):
        against += f", by {captions.cost_name(query)}"
    header = ["Algorithm", "Routes", "Largest overlap", against, "Search time", "Labels", "Status"]
    trips = {_trip(result) for result in results.values()}
    return _block((f"<p>Routes {trips.pop()}</p>" if len(trips) == 1 else "") + _table(header, rows))


def _cost_and_totals(route: Route) -> str:
    """Such as "6.24 km (7.5 min)". Without their units, further numbers would be a riddle."""
    others = ", ".join(other_totals(route).values()) if captions.cost_unit(route.network, "length") else ""
    return f"{captions.route_cost(route)} ({others})" if others else captions.route_cost(route)


def _against_exact(above: float) -> str:
    if math.isnan(above):
        return ""
    return captions.detour(1 + above) if above else "same"


def describe_cost(result: Result, route: Route) -> str:
    """Such as "6.24 km" or "cost 8". Where slowing changes a cost that has no unit, "cost 8 (12 as slowed)"."""
    network = result.network
    query = result.query
    weight = network.weight if query.weight is None else query.weight
    if query.is_slowed and isinstance(weight, str) and weight not in TIME_COLUMNS and not captions.told_columns(query):
        own_cost = route.total(weight) + route.turn_cost
        if not math.isclose(own_cost, route.cost):
            slowed = format_cost(network, weight, route.cost)
            return f"cost {format_cost(network, weight, own_cost)} ({slowed} as slowed)"
    return captions.route_cost(route, "cost ")


def describe_route(route: Route) -> str:
    """Its main streets in the order of travel or, where streets have no names, its nodes."""
    streets = route.main_streets(in_travel_order=True)
    if streets:
        return ", ".join(streets)
    if len(route.nodes) > MOST_NODES_SHOWN:
        return f"{len(route.edge_ids):,} edges"
    return " → ".join(map(str, [route.source, *route.nodes[1:-1], route.target][: len(route.edge_ids) + 1]))


def _trip(result: Result) -> str:
    query = result.query
    source, target = _any_of(query.sources, "sources"), _any_of(query.targets, "targets")
    stops = f" by way of {', '.join(map(str, query.via))}" if query.via else ""
    return _text(f"from {source}{stops} to {target} in {result.network.name}, {captions.settings(result)}")


def _any_of(nodes: list[Any], plural: str) -> str:
    return " or ".join(map(str, nodes)) if len(nodes) <= MOST_ENDS_NAMED else f"any of {len(nodes):,} {plural}"


def _text(text: str) -> str:
    """Escaped for HTML, with MathJax's delimiters cut off from what they would enclose."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["left", *["right"] * (len(cells) - 2), "left"]
        # Numbers such as "<1 %" fill the middle columns; the outer ones are HTML already.
        shown = [cells[0], *map(html.escape, cells[1:-1]), cells[-1]]
        return "".join(f'<{tag} style="text-align:{s}">{cell}</{tag}>' for s, cell in zip(sides, shown, strict=True))

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows)
    return f'<table style="margin:0.4em 0"><thead><tr>{line("th", header)}</tr></thead><tbody>{body}</tbody></table>'


def _block(content: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


# Each route's cost over the θ axis, as the steps that the charts of a sweep draw.


class Staircase(NamedTuple):
    """The cost of the route with this rank, from the lowest θ to the highest.

    A step is `(theta_low, theta_high, cost)`. A join leads from `(θ, cost)` at the end of one step to the start of the
    next, unless too much between them is unknown.
    """

    rank: int
    steps: list[tuple[float, float, float]]
    joins: list[tuple[tuple[float, float], tuple[float, float]]]


def staircases(known: Iterable[Interval]) -> list[Staircase]:
    """One for each rank that occurs, the first route's first."""
    rising = sorted(known, key=lambda interval: interval[:2])
    found = []
    for rank in range(1, 1 + max((len(result.routes) for _, _, result in rising), default=0)):
        steps = [(low, high, result.costs[rank - 1]) for low, high, result in rising if len(result.routes) >= rank]
        joins = [
            ((high, before), (low, after))
            for (_, high, before), (low, _, after) in itertools.pairwise(steps)
            if low - high <= BRIDGED_GAP
        ]
        found.append(Staircase(rank, steps, joins))
    return found
