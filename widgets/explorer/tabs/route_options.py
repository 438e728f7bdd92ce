"""What else makes a good route, folded away beside "Shortest": overlap, detour, roads to avoid and turns."""

from numbers import Real
from typing import Any

from kspwlo import Similarity
from kspwlo.display import captions
from kspwlo.display.closures import road_kinds
from kspwlo.measures.similarity import describe_similarity
from kspwlo_widgets.explorer.actions import setting
from kspwlo_widgets.explorer.controls.streets import avoid_roads
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import Markup, button, checkbox, select, tag

_SIMILARITIES = {"paper": "Paper's", "natural": "Natural"}
_ABOUT_SIMILARITIES = (
    "Paper's: the streets that two routes use in the same direction.\n"
    "Natural: also streets right beside a route, and leaving it only to rejoin it."
)
_STRETCHES = (1.05, 1.1, 1.2, 1.3, 1.5, 2.0)
_FROM_CODE = "custom"


class RouteOptions:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._is_open = False

    def actions(self) -> dict[str, Action]:
        return {
            "route-options": lambda _: setattr(self, "_is_open", not self._is_open),
            "similarity": lambda event: self._choose("similarity", event["input"], str),
            "max-stretch": lambda event: self._choose("max_stretch", event["input"], float),
            "avoid": lambda event: avoid_roads(self._store, event["value"], event["input"]),
            "turns": setting(self._store, "turns"),
        }

    def button(self) -> Markup:
        hint = "How overlap is measured, the largest detour, and where routes may not go"
        return button("Options", "route-options", pressed=self._is_open, title=hint)

    def render(self, state: Snapshot) -> Markup:
        """The controls or, while they are folded away, a line that says what is set."""
        if self._is_open:
            return tag(
                "div.route-options.stack",
                self._menus(state),
                self._own_similarity(state),
                self._kinds(state),
                self._turns(state),
            )
        summary = " · ".join(self._departures(state))
        return tag("p.hint", summary, hidden=not summary)

    def _departures(self, state: Snapshot) -> list[str]:
        question, kinds = state.question, state.closed.kinds
        asked = captions.unusual_settings(question) if question else []
        return asked + [f"avoiding {', '.join(kinds)}"] * bool(kinds)

    def _menus(self, state: Snapshot) -> Markup:
        similarity, stretch = state.similarity, state.max_stretch
        similarities = dict(_SIMILARITIES)
        if not (isinstance(similarity, str) and similarity in similarities):
            similarities[_FROM_CODE], similarity = "Custom", _FROM_CODE
        own = [float(stretch)] if isinstance(stretch, Real) and 1 <= float(stretch) < float("inf") else []
        stretches = {"": "Any"} | {repr(limit): f"≤ {100 * (limit - 1):.3g} %" for limit in sorted({*_STRETCHES, *own})}
        overlap = select("Overlap", similarities, similarity, data_action="similarity")
        detour = select("Largest detour", stretches, repr(own[0]) if own else "", data_action="max-stretch")
        return tag(
            "div.row",
            tag("label.check.grow", tag("span.label", "Overlap"), overlap, title=_ABOUT_SIMILARITIES),
            tag("label.check", "Detour", detour, title="The most that a route may cost beyond the first"),
        )

    def _own_similarity(self, state: Snapshot) -> Any:
        similarity = state.similarity
        words = describe_similarity(similarity) if isinstance(similarity, Similarity) else ""
        return tag("p.hint", f"Overlap is {words}." * bool(words), hidden=not words)

    def _kinds(self, state: Snapshot) -> Markup | None:
        avoided = state.closed.kinds
        ticks = [checkbox(kind, kind in avoided, "avoid", kind) for kind in road_kinds(state.network)]
        return tag("div.row", tag("span.label", "Avoid"), tag("div.row.choices", ticks)) if ticks else None

    def _turns(self, state: Snapshot) -> Markup | None:
        if not state.network.forbidden_edges:
            return None
        hint = "The paper ignores them. Zoom in to see the forbidden turns along the routes."
        tick = checkbox("turn restrictions", bool(state.turns), "turns", title=hint)
        return tag("div.row", tag("span.label", "Obey"), tick)

    def _choose(self, name: str, value: str, kind: type) -> None:
        if value != _FROM_CODE:
            self._store.change(**{name: kind(value) if value else None})
