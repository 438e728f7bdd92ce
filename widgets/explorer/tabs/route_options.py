"""What else makes a good route, folded away under Options: overlap, turns, limits, roads to avoid and a lorry."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from kspwlo import KspwloError, Network, Similarity
from kspwlo.display import captions
from kspwlo.display.closures import road_kinds
from kspwlo.errors import note_of, show
from kspwlo.files.numerals import readings
from kspwlo.network.connectivity import travel_mode
from kspwlo.network.lorry import UNITS, USUAL, Lorry, check_lorry
from kspwlo.search.graph.turn_costs import typical_turn_costs
from kspwlo.search.measures.similarity import describe_similarity
from kspwlo.search.profiles import has_seconds, is_timed, real_options
from kspwlo.search.rules import lorry_rules
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.explorer.state.consequences import WEIGHT_LABELS, is_text
from kspwlo_widgets.explorer.state.remedies import in_explorer_words
from kspwlo_widgets.explorer.tabs.streets import avoid_roads, set_lorry
from kspwlo_widgets.explorer.tabs.tab import Event, setting
from kspwlo_widgets.html import Action, Markup, button, checkbox, select, tag

_SIMILARITIES: dict[str, Any] = {"paper": "paper", "natural": "natural", "junctions": Similarity(nodes=True)}
_SIMILARITY_LABELS = {"paper": "Paper's", "natural": "Natural", "junctions": "Junctions"}
_ABOUT_SIMILARITIES = (
    "Paper's: the streets that two routes use in the same direction.\n"
    "Natural: also streets right beside a route, and leaving it only to rejoin it.\n"
    "Junctions: the junctions that both pass."
)
_STRETCHES = (1.05, 1.1, 1.2, 1.3, 1.5, 2.0)
_FROM_CODE = "custom"
_TYPED_IN = {"m": ("km", 1000), "s": ("min", 60)}  # per unit of a column, the one of its field
_MOST_LIMITS = 4  # fields, unless more are set from code
_LORRY_WORDS = {"weight": "t", "height": "m high", "width": "m wide", "length": "m long"}
_USUAL_LORRIES = {"van": "Van", "rigid": "Rigid lorry", "articulated": "Articulated lorry"}
_UNKNOWN_TO_LORRIES = "Limits that nobody has mapped are not known."


class RouteOptions:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.is_open = False
        self._entries_refused = 0  # The fields' key. A new key makes new fields, which show the values in use.

    def actions(self) -> dict[str, Action]:
        return {
            "route-options": lambda _: setattr(self, "is_open", not self.is_open),
            "similarity": lambda event: self._choose("similarity", event["input"], _SIMILARITIES.__getitem__),
            "max-stretch": lambda event: self._choose("max_stretch", event["input"], float),
            "turn-costs": self._choose_turn_costs,
            "avoid": lambda event: avoid_roads(self._store, event["value"], event["input"]),
            "turns": setting(self._store, "turns"),
            "at-most": self._enter_limit,
            "usual-lorry": self._choose_lorry,
            "lorry": self._enter_lorry,
        }

    def button(self) -> Markup:
        hint = "How overlap is measured, what turns cost, limits on a route, and where it may not go"
        return button("Options", "route-options", pressed=self.is_open, title=hint)

    def render(self, state: Snapshot) -> Markup:
        """The controls or, while they are folded away, a line that says what is set."""
        if self.is_open:
            rows = (self._menus, self._turns, self._limits, self._kinds, self._lorry)
            return tag("div.route-options.stack", (row(state) for row in rows))
        summary = " · ".join(self._departures(state))
        return tag("p.hint", summary, hidden=not summary)

    def _departures(self, state: Snapshot) -> list[str]:
        departures = captions.unusual_settings(state.question) if state.question else []
        kinds = state.closed.kinds
        if kinds:
            departures.append(f"avoiding {', '.join(kinds)}")
        if state.question and state.question.lorry:
            departures.append(f"for {state.question.lorry}, by the limits that are mapped")
        return departures

    def _menus(self, state: Snapshot) -> list[Markup]:
        similarity = state.similarity
        stretch = state.max_stretch
        is_known = isinstance(similarity, str | Similarity)
        chosen = next(
            (name for name, measure in _SIMILARITIES.items() if is_known and measure == similarity), _FROM_CODE
        )
        similarities = dict(_SIMILARITY_LABELS)
        words = ""
        if chosen == _FROM_CODE:
            similarities[_FROM_CODE] = "Custom"
            words = describe_similarity(similarity) if isinstance(similarity, Similarity) else ""
        limits = set(_STRETCHES)
        chosen_limit = ""
        if isinstance(stretch, int | float) and 1 <= stretch < float("inf"):
            limits.add(float(stretch))
            chosen_limit = repr(float(stretch))
        stretches = {"": "Any"} | {repr(limit): f"≤ {100 * (limit - 1):.3g} %" for limit in sorted(limits)}
        overlap = select("Overlap", similarities, chosen, data_action="similarity")
        detour = select("Largest detour", stretches, chosen_limit, data_action="max-stretch")
        menus = tag(
            "div.row",
            tag("label.check.grow", tag("span.label", "Overlap"), overlap, title=_ABOUT_SIMILARITIES),
            tag("label.check", "Detour", detour, title="The most that a route may cost beyond the first"),
        )
        return [menus, tag("p.hint", words and f"Overlap is {words}.", hidden=not words)]

    def _turns(self, state: Snapshot) -> Markup | None:
        network = state.network
        asked = state.turn_costs
        choices = {"": "Free"}
        chosen = ""
        about = None
        if has_seconds(network) or is_text(asked, "typical"):
            costs = typical_turn_costs(network)
            choices["typical"] = "Typical"
            about = f"Typical: {costs.right:g} s a turn, {costs.left:g} s across the traffic, {costs.back:g} s back"
        if asked is not None:
            chosen = "typical" if is_text(asked, "typical") else _FROM_CODE
            choices.setdefault(chosen, "Custom")
        if len(choices) == 1 and not network.forbidden_edges:
            return None
        menu = len(choices) > 1 and select("Turn costs", choices, chosen, data_action="turn-costs", title=about)
        hint = "The paper ignores them. Zoom in to see the forbidden turns along the routes."
        tick = bool(network.forbidden_edges) and checkbox("turn restrictions", bool(state.turns), "turns", title=hint)
        return tag("div.row", tag("span.label", "Turns"), tag("div.row.choices", menu, tick))

    def _limits(self, state: Snapshot) -> Markup:
        network = state.network
        limits = _limits_of(state)
        columns = sorted(network.columns, key=lambda column: column not in ("length", "travel_time"))
        offered = [column for column in columns if column != "comfort"][:_MOST_LIMITS]
        fields = []
        for column in dict.fromkeys([*offered, *limits]):
            unit, size = _field_unit(network, column)
            most = limits.get(column)
            amount = float(most) / size if isinstance(most, Real) else most
            fields.append(self._field("at-most", column, amount, unit, f"Greatest {column}".replace("_", " ")))
        about = "Limits on each route's total, as the list shows it. Leave a field empty for none."
        return tag("div.row", tag("span.label", "At most"), tag("div.row.amounts", fields), title=about)

    def _kinds(self, state: Snapshot) -> Markup | None:
        avoided = state.closed.kinds
        ticks = [checkbox(kind, kind in avoided, "avoid", kind) for kind in road_kinds(state.network)]
        return tag("div.row", tag("span.label", "Avoid"), tag("div.row.choices", ticks)) if ticks else None

    def _lorry(self, state: Snapshot) -> Any:
        """On a map for cars. One for bicycles says instead why it has no Quietest, if it could have."""
        network = state.network
        lorry = check_lorry(state.lorry)
        if not lorry and not (network.crs and travel_mode(network) == "drive"):
            lacking = note_of(network.notes, "lacks-tags")
            return lacking and tag("p.hint", in_explorer_words(lacking.reason))
        if not lorry and (refusal := _why_no_lorry(network)):
            return tag("div.row", tag("span.label", "Lorry"), tag("p.hint", refusal))
        choices = {"": "None", **_USUAL_LORRIES}
        chosen = next((name for name in choices if check_lorry(name or None) == lorry), _FROM_CODE)
        if chosen == _FROM_CODE:
            choices[_FROM_CODE] = "Custom"
        menu = select("Lorry", choices, chosen, data_action="usual-lorry", title=_UNKNOWN_TO_LORRIES)
        sizes = lorry.sizes._asdict() if lorry else {}
        fields = [self._field("lorry", name, sizes[name], _LORRY_WORDS[name], f"The lorry's {name}") for name in sizes]
        return [
            tag("div.row", tag("span.label", "Lorry"), menu),
            tag("div.row", tag("span.label"), tag("div.row.amounts", fields), hidden=not lorry),
        ]

    def _field(self, action: str, name: str, amount: Any, unit: str, label: str) -> Markup:
        field = tag(
            "input.amount", value=f"{amount:.10g}" if isinstance(amount, float) else amount or "", inputmode="decimal",
            aria_label=label, data_action=action, data_value=name, data_key=self._entries_refused,
        )  # fmt: skip
        return tag("label.check", field, unit)

    def _choose(self, name: str, value: str, convert: Any) -> None:
        if value != _FROM_CODE:
            self._store.change(**{name: convert(value) if value else None})

    def _choose_turn_costs(self, event: Event) -> None:
        state = self._store.now
        if event["input"] == "typical" and not is_timed(state.network, state.weight):
            weight = real_options(state.network)["weight"]
            notice = f"Changed to {WEIGHT_LABELS[weight]}, since typical turn costs are seconds."
            self._store.change(turn_costs="typical", weight=weight, notice=notice)
        else:
            self._choose("turn_costs", event["input"], str)

    def _enter_limit(self, event: Event) -> None:
        state = self._store.now
        column = event["value"]
        limits = {name: most for name, most in _limits_of(state).items() if name != column}
        unit, size = _field_unit(state.network, column)
        try:
            amount = _typed_amount(event["input"], unit)
            if amount is not None:
                limits[column] = round(amount * size, 9)
        except KspwloError:
            self._entries_refused += 1
            raise
        self._store.change(at_most=limits or None)

    def _choose_lorry(self, event: Event) -> None:
        if event["input"] != _FROM_CODE:
            set_lorry(self._store, event["input"] or None)

    def _enter_lorry(self, event: Event) -> None:
        measure = event["value"]
        try:
            size = _typed_amount(event["input"], UNITS[measure])
            set_lorry(self._store, {**self._store.now.lorry, measure: size})
            if size is None:
                self._entries_refused += 1  # The emptied field shows the usual size again.
        except KspwloError:
            self._entries_refused += 1
            raise


def _limits_of(state: Snapshot) -> Mapping[str, Any]:
    return state.at_most if isinstance(state.at_most, Mapping) else {}


def _field_unit(network: Network, column: str) -> tuple[str, float]:
    """What stands after a column's field, and how many of the column's own units that is."""
    unit = captions.cost_unit(network, column) if column != "comfort" else ""
    return _TYPED_IN.get(unit, (captions.printable(column, 20), 1))


def _why_no_lorry(network: Network) -> str:
    try:
        lorry_rules(network, Lorry(weight=USUAL["articulated"].weight))
    except KspwloError as error:
        if error.kind != "no-limits":
            return in_explorer_words(error.reason)
        return "This city's data holds no limits on weight. A download or an extract does."
    return ""


def _typed_amount(text: str, unit: str) -> float | None:
    """None for an empty field. The field's unit may follow the number.

    A comma is a decimal point, so one that may group thousands is refused.
    """
    if not text.strip():
        return None
    number = text.strip().removesuffix(unit).strip()
    amounts = {amount for mark, amount in readings(number).items() if mark == "." or "," in text}
    if len(amounts) != 1 or not 0 <= (amount := amounts.pop()) < math.inf:
        raise KspwloError(f"{show(text)} is no amount in {unit}. Type a number, such as 7.5, or leave the field empty.")
    return amount
