"""The first tab: which algorithms are drawn, and their routes."""

from functools import cached_property
from typing import Any

from kspwlo import ALGORITHMS, Result, Route
from kspwlo.display import captions
from kspwlo.display.closures import overlap_name
from kspwlo.display.directions.steps import distance_in_words, steps_of
from kspwlo.display.strokes import is_baseline, line_sample, route_colour
from kspwlo.display.tables import describe_route, other_totals
from kspwlo.errors import counted
from kspwlo.search.measures import TOLERANCE
from kspwlo.search.profiles import has_seconds, real_options
from kspwlo.search.registry import FIGURE_24, Family
from kspwlo_widgets.explorer import trip
from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.state.consequences import AS_IN_THE_PAPER, WEIGHT_LABELS, is_real, is_text
from kspwlo_widgets.explorer.state.stations import Stations
from kspwlo_widgets.explorer.tabs.own_route import own_route_actions, own_route_entry
from kspwlo_widgets.explorer.tabs.route_options import RouteOptions
from kspwlo_widgets.explorer.tabs.tab import Event, Tab, setting
from kspwlo_widgets.explorer.view.pane import rank_disc, route_classes
from kspwlo_widgets.explorer.view.turns import turns_made
from kspwlo_widgets.html import Action, Markup, button, checkbox, select, tag

_MOST_LISTED = 50
_ARROWS = {
    "depart": "A", "continue": "↑", "slight-left": "↖\ufe0e", "left": "←", "sharp-left": "↙\ufe0e",
    "slight-right": "↗\ufe0e", "right": "→", "sharp-right": "↘\ufe0e", "u-turn": "↓", "roundabout": "○", "stop": "S",
    "arrive": "B",
}  # fmt: skip


def algorithm_swatch(name: str, among: list[str]) -> Markup:
    """An algorithm's line on a map of those `among`."""
    return tag("span.swatch.sample", style=f"background:{line_sample(name, among)}")


def algorithm_tick(name: str, chosen: list[str]) -> Markup:
    algorithm = ALGORITHMS[name]
    return checkbox(
        [algorithm_swatch(name, chosen), algorithm.label], name in chosen, "choose", name, algorithm.summary
    )


def _realism(state: Snapshot) -> Markup | None:
    """Between the two, neither is pressed."""
    network = state.network
    if not has_seconds(network):
        return None
    is_paper = state.turn_costs is None and is_text(state.similarity, "paper")
    weight = WEIGHT_LABELS[real_options(network)["weight"]].lower()
    about_paper = "As in the paper: turns are free, and overlap is the streets used in the same direction"
    about_real = f"As people travel: the {weight} routes, with typical turn costs and the natural overlap"
    return tag(
        "div.segments",
        button("Paper", "realism", "paper", pressed=is_paper, title=about_paper),
        button("Real routes", "realism", "real", pressed=is_real(state), title=about_real),
    )


def _ends_of(route: Route) -> str:
    """Such as "to B2", where there is a choice of ends."""
    query = route.query
    if not (isinstance(query.source, list) or isinstance(query.target, list)):
        return ""
    stations = Stations(query.sources, [], query.targets)
    parts = []
    source = stations.letter_of("source", route.source)
    if source:
        parts.append(f"from {source}")
    if len(query.targets) > 1:
        parts.append(f"to {stations.letter_of('target', route.target) or route.target}")
    return " ".join(parts)


def _what_is_measured(result: Result) -> str:
    """For a list that shows real times or lengths in place of the cost."""
    remark = f"order and detour are by {captions.cost_name(result.query)}"
    if captions.told_columns(result.query) == ["travel_time"]:
        remark += ", not time"
    return remark


class RoutesTab(Tab):
    title = "Routes"
    _unfolded = ""  # the route whose directions are shown, such as "exact 2"
    _worked_out: tuple[Route, Markup] | None = None

    @cached_property
    def _options(self) -> RouteOptions:
        return RouteOptions(self.store)

    def actions(self) -> dict[str, Action]:
        store = self.store
        return {
            **self._options.actions(),
            **own_route_actions(store),
            "choose": lambda event: trip.choose(store, event["value"], event["input"]),
            "weight": setting(store, "weight", convert=lambda column: column or None),
            "realism": self._choose_realism,
            "directions": self._unfold,
            "swap": lambda _: trip.swap(store),
            "random": lambda _: trip.random_trip(store),
        }

    def _choose_realism(self, event: Event) -> None:
        is_paper = event["value"] == "paper"
        settings = AS_IN_THE_PAPER if is_paper else real_options(self.store.now.network)
        self.store.change(**settings, has_pressed_paper=is_paper, is_real_by_default=False)

    def _unfold(self, event: Event) -> None:
        self._unfolded = "" if event["value"] == self._unfolded else event["value"]

    def rest(self) -> None:
        self._worked_out = None

    def render(self, state: Snapshot) -> Any:
        shown = state.shown
        registered = [name for name, algorithm in ALGORITHMS.items() if algorithm.family is Family.OWN]
        answers_first = sorted(state.chosen, key=lambda name: is_baseline(name, self._on_the_map_of(state, name)))
        has_trip = state.source is not None and state.target is not None
        ticks = (algorithm_tick(name, state.chosen) for name in dict.fromkeys([*FIGURE_24, *registered, *state.chosen]))
        trips = [
            button("Swap", "swap", disabled=not has_trip, title="Swap A and B", aria_label="Swap A, B"),
            button("Random trip", "random"),
        ]
        is_open = self._options.is_open  # Options then takes the room of the other controls, and not the routes'.
        return [
            tag("div.row.tight", _realism(state), self._weights(state), tag("span.grow"), self._options.button()),
            self._options.render(state),
            tag("div.stack", tag("div.ticks", ticks), own_route_entry(state, trips), hidden=is_open),
            [
                self._group(state, name, shown.get(name))
                for name in answers_first
                if name in shown or name in state.running
            ],
        ]

    def _weights(self, state: Snapshot) -> Markup | None:
        network = state.network
        weight = state.weight
        if len(network.columns) < 2:
            return None
        choices = {column: WEIGHT_LABELS.get(column, column) for column in network.columns}
        if not isinstance(weight, str | None):
            choices[""] = "Mixed"
            weight = ""
        return select("What to minimise", choices, network.weight if weight is None else weight, data_action="weight")

    def _on_the_map_of(self, state: Snapshot, name: str) -> list[str]:
        return [name] if state.side_by_side else state.chosen

    def _group(self, state: Snapshot, name: str, result: Result | None) -> Markup:
        measure = overlap_name(result.query.similarity) if result else "overlap"
        cost = captions.cost_name(result.query) if result else "cost"
        heading = tag(
            "div.heading",
            algorithm_swatch(name, self._on_the_map_of(state, name)),
            tag("b", captions.label(name)),
            tag("span.figure.hint", "detour", title=f"How much more it costs than the best route, by {cost}"),
            tag("span.figure.hint", "overlap", title=f"Its largest {measure} with an earlier route"),
        )
        remarks = [captions.shortfall(result), captions.options_caption(result)] if result else ["searching…"]
        if result and name in state.so_far:
            remarks[0] = f"searching… {len(result.routes):,} of {result.query.k:,} so far"
        if result and result.routes and captions.told_columns(result.query):
            remarks.append(_what_is_measured(result))
        routes = result.routes if result else []
        if len(routes) > _MOST_LISTED:
            remarks.append(f"the first {_MOST_LISTED} of {len(routes):,}")
        remark = " · ".join(filter(None, remarks))
        entries = (self._entry(state, result, route) for route in routes[:_MOST_LISTED] if result)
        return tag("div.group", heading, remark and tag("p.hint.about", remark), entries, data_key=name)

    def _entry(self, state: Snapshot, result: Result, route: Route) -> list[Any]:
        query = result.query
        cost = captions.route_cost(route, "cost ")
        others = other_totals(route).values()
        is_later = route.rank > 1
        via = describe_route(route)
        made = len(turns_made(route))
        name = result.algorithm
        among = self._on_the_map_of(state, result.algorithm)
        disc = not is_baseline(name, among) and rank_disc(route.rank, route_colour(name, route.rank, among))
        key = f"{name} {route.rank}"
        has_directions = route.network.crs is not None and route.network.has_coordinates
        is_unfolded = has_directions and key == self._unfolded
        unfold = button(
            "", "directions", key, title="Directions", aria_label=f"Directions for route {route.rank}",
            aria_expanded=str(is_unfolded).lower(),
        )  # fmt: skip
        entry = tag(
            ".".join(["div.entry", *route_classes(result.algorithm, route.rank)]),
            disc or tag("span.disc.hint", route.rank),
            tag(
                "span",
                cost,
                tag("span.hint", (f" · {other}" for other in others)),
                title=captions.turns_remark(route) or None,
            ),
            tag("span.figure", captions.detour_figure(route)),
            tag(
                "span.figure" + ".warning" * _exceeds(route, query.theta), is_later and captions.percent(route.overlap)
            ),
            has_directions and unfold,
            tag("span.via.hint", (ends := _ends_of(route)) and [tag("b.ends", ends), " · "], via, title=via),
            bool(made) and tag("span.via.hint.warning", f"makes {counted(made, 'forbidden turn')}"),
            tabindex=0,
        )
        # They would be out of date before they are read, and slow the drag.
        return [entry, is_unfolded and not state.is_dragging and self._directions(route)]

    def _directions(self, route: Route) -> Markup:
        worked_out = self._worked_out
        if worked_out is None or worked_out[0] is not route:
            rows = (
                tag(
                    "li",
                    tag("span.turn-arrow", _ARROWS[step.action], aria_hidden="true"),
                    tag("span", step.instruction),
                    tag("span.figure.hint", distance_in_words(route.network, step)),
                )
                for step in steps_of(route)
            )
            worked_out = route, tag("ol.directions", rows, aria_label="Directions")
            self._worked_out = worked_out
        return worked_out[1]


def _exceeds(route: Route, theta: float) -> bool:
    return route.overlap > theta * (1 + TOLERANCE)
