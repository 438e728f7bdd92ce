"""One line that says what to do next, what is running, or why there are fewer than k routes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from kspwlo import ALGORITHMS, Query, Result, Status
from kspwlo.analysis.end_remarks import End, closures_at_ends, cut_off
from kspwlo.display import captions
from kspwlo.display.closures import overlap_name
from kspwlo.downloading.area import MAX_SQUARE_KM, fits
from kspwlo.search.registry import Family
from kspwlo_widgets.explorer import trip
from kspwlo_widgets.explorer.background import cancel, keep_going
from kspwlo_widgets.explorer.state import Camera, Snapshot, Store, history
from kspwlo_widgets.explorer.state.remedies import REMEDIES
from kspwlo_widgets.explorer.state.searches import can_try_harder
from kspwlo_widgets.explorer.state.stations import LETTERS, MOST_PINS
from kspwlo_widgets.explorer.tabs import loading, streets
from kspwlo_widgets.explorer.tabs.download import short_name
from kspwlo_widgets.explorer.tabs.tab import in_one_step, setting
from kspwlo_widgets.explorer.trip import NEAR_EXACT_CAVEAT, raise_theta
from kspwlo_widgets.explorer.view.turns import Turn, surroundings, turns_made
from kspwlo_widgets.html import Action, LiveHtml, Markup, button, checkbox, tag
from kspwlo_widgets.maps.frame import MapFrame

_QUICK_HEURISTIC = "esx"
_UNDO = tag("svg.icon", tag("path", d="M5 2 1.5 5.5 5 9M1.5 5.5H10a4 4 0 0 1 0 8H6"), viewBox="0 0 16 16")
_NEAR_EXACT = button("Use near-exact", "near-exact", title=f"A quicker heuristic. {NEAR_EXACT_CAVEAT}")
_NEXT_CLICK = {
    "close": "Click a street to close it both ways, and again to open it.",
    "slow": "Click a street to slow it, and again to take that back.",
    "draw": "Click the streets that your route should take, in order from A to B.",
}
# These tools are put away after one use, so what they wait for comes before any other news.
_AWAITED_CLICK = {
    "area": "Click the corners of the area. To finish, click the first corner again, or double-click the last.",
    "stop": "Click where the routes should stop on the way.",
    "target": "Click a further target. A route may then end at any of them.",
}
_ENDED = {
    "close": "Closing streets",
    "slow": "Slowing streets",
    "area": "Drawing the area",
    "draw": "Drawing your route",
    "stop": "Adding a stop",
    "target": "Adding a target",
}


class StatusLine:
    def __init__(self, store: Store, undo: Callable[[], None]) -> None:
        self._store = store
        self._turns_shown = 0
        actions: dict[str, Action] = {
            "cancel": lambda _: cancel(store),
            "undo": lambda _: undo(),
            "keep-going": lambda event: keep_going(store, event["value"]),
            "add": lambda event: trip.choose(store, event["value"]),
            "near-exact": lambda _: store.change(algorithms=trip.with_near_exact(store.now)),
            "raise-theta": lambda event: raise_theta(store, event["value"]),
            "any-detour": lambda _: store.change(max_stretch=None),
            "no-limits": lambda _: store.change(at_most=None),
            "no-lorry": lambda _: store.change(lorry={}),
            "show-turn": self._show_turn,
            "obey-turns": lambda _: store.change(turns=True),
            "allow": lambda event: streets.avoid_roads(store, event["value"], False),
            "projector": setting(store, "projector"),
            "tiles": setting(store, "tiles"),
        }
        # `in_one_step` forgets the error first, and with it the download that it was about.
        again: dict[str, Action] = {"download-again": lambda _: store.apply(_download_again)}
        self.widget = LiveHtml(in_one_step(store, actions) | again, store.report)

    def paint(self, state: Snapshot) -> None:
        is_searching = (state.running and not state.is_dragging) or state.is_raising_theta
        is_busy = bool(state.progress or state.download or is_searching or state.is_finding_bottlenecks)
        text, offers = message(state)
        has_tiles = MapFrame.of(state.network).is_geographic or state.tab == "place"
        host = urlsplit(state.tile_url).hostname or state.tile_url
        self.widget.html = tag(
            "div.status.row",
            tag("span.spinner", hidden=not (is_busy or state.making)),
            tag(
                "div.message.grow.warning" if state.error else "div.message.grow",
                text,
                role="status",
                aria_busy=str(is_busy).lower(),
            ),
            tag("div.row", offers, is_busy and button("Cancel", "cancel")),
            _undo_button(state),
            checkbox("Projector", state.projector, "projector", title="Thicker lines and larger type"),
            has_tiles and checkbox("Online map", state.tiles, "tiles", title=f"Tiles from {host}"),
        )

    def _show_turn(self, _: Any) -> None:
        """Each press goes on to the next one."""
        state = self._store.now
        turns = _forbidden_turns_made(state)
        if turns:
            turn = turns[self._turns_shown % len(turns)]
            self._turns_shown += 1
            self._store.change(camera=Camera(surroundings(state.network, turn)))


def _undo_button(state: Snapshot) -> Markup:
    steps = state.undo_steps
    about = f"Take back {history.in_words(steps[-1])} (Ctrl+Z)" if steps else "Nothing to take back"
    return button([_UNDO, "Undo"], "undo", disabled=not steps, title=about)


def _download_again(store: Store) -> None:
    if store.now.failed_download:
        loading.start_download(store, store.now.failed_download)


def message(state: Snapshot) -> tuple[str, list[Markup]]:
    """The line's text, and the buttons that go with it. No error, notice or download hides what a click would do."""
    downloading = state.download.progress if state.download else ""
    if state.error and state.failed_download:
        return _joined(state.error, _prompt(state)), [button("Try again", "download-again")]
    if state.error:  # After a stray click the answer still stands, and so does what it offers.
        text = _joined(state.error, state.progress, downloading, _prompt(state))
        return text, _news(state)[1] if state.is_valid else []
    ended = f"{_ENDED[state.ended_tool]} has ended." if state.ended_tool else ""
    text, offers = _news(state)
    return _joined(ended, state.notice, downloading, text), offers


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _prompt(state: Snapshot) -> str:
    """What the next click is for, unless it would only start a new trip."""
    if state.tab == "place":
        return ""
    if state.tool != "trip":
        return (_AWAITED_CLICK | _NEXT_CLICK)[state.tool]
    if state.source is None or state.target is None:
        return f"Click the {'source' if state.source is None else 'target'}."
    return ""


def _news(state: Snapshot) -> tuple[str, list[Markup]]:
    if state.progress:
        return _joined(state.progress, _prompt(state)), []
    if state.making:
        return f"Making {', '.join(state.making)}…", []
    if state.held:
        return f"Too slow to follow, and waiting until you let go: {', '.join(map(captions.label, state.held))}.", []
    if state.compiling and state.running:
        return "Preparing the algorithms. The first time they are compiled, for up to half a minute.", []
    if state.is_raising_theta:
        return f"Looking for the least θ that gives {state.k} routes…", []
    if state.running and (state.slow or not state.is_dragging):
        labels = {name: captions.label(name) for name in state.running}
        if "exact" in labels and (found := state.so_far.get("exact")):
            labels["exact"] += f" ({len(found.routes):,} of {found.query.k:,})"
        text = f"Searching: {', '.join(labels.values())}…"
        if "exact" in state.slow and "near-exact" not in state.chosen:
            return f"{text} Near-exact is a quicker heuristic. {NEAR_EXACT_CAVEAT}", [_NEAR_EXACT]
        return text, []
    if state.is_finding_bottlenecks:
        return "Looking for the bottlenecks…", []
    has_said_enough = bool(state.notice or state.download)  # to leave out what is only a hint
    if state.tab == "place":
        return "" if has_said_enough else _next_for_a_place(state), []
    if state.tool in _AWAITED_CLICK or state.source is None or state.target is None:
        return _prompt(state), []
    if not state.shown:
        return "Tick an algorithm to see its routes.", []
    finished = (result for name, result in state.shown.items() if name not in state.so_far)
    short = [result for result in finished if result.status is not Status.COMPLETE]
    if short:
        stopped = (Status.LIMIT, Status.CANCELLED)
        first = min(
            short,
            key=lambda result: (
                result.status not in stopped, not _lacks_detour(result), not ALGORITHMS[result.algorithm].is_exact
            ),
        )  # fmt: skip
        return f"{captions.label(first.algorithm)}: {_why_short(first, state)}", _offers(first, state)
    if state.tool == "trip" and (count := len(_forbidden_turns_made(state))):
        text = f"Turn restrictions are ignored, and the routes make {count} forbidden turn{'s' if count > 1 else ''}."
        return text, [button("Show it" if count == 1 else "Show next", "show-turn"), button("Obey them", "obey-turns")]
    if state.tool != "trip":
        return _prompt(state), []
    if has_said_enough:
        return _about_the_pins(state).rstrip(), []
    point = "" if state.ended_tool else _about_the_pins(state) or _the_point(state)
    drag = "drag A or B" if state.stations.is_plain else "drag a pin"
    invitation = f"Click for a new trip, or {drag}." if state.stations.pins else "Click for a new trip."
    return point + invitation, []


def _about_the_pins(state: Snapshot) -> str:
    """The map shows every gap, but not why a pin was moved or is not used."""
    query = next(iter(state.shown.values())).query
    said = closures_at_ends(query, set(query.trip.spots.values()), _pin_of)
    return f"{said} " if said else ""


def _pin_of(query: Query, end: End) -> str:
    if end.among > MOST_PINS:
        return f"{end.role} {end.number}"
    return LETTERS[end.role] if end.among == 1 and end.role != "stop" else f"{LETTERS[end.role]}{end.number}"


def _why_short(result: Result, state: Snapshot) -> str:
    reason = result.reason
    if reason.kind == "in-closed-area":
        return (cut_off(result.query, _pin_of) or reason).worded(REMEDIES)
    reason = replace(reason, cause=reason.facts.get("without_remarks", reason.cause))
    if result.status is Status.UNREACHABLE and (obstacle := reason.facts.get("obstacle")):
        reason = replace(reason, cause=f"No route leads {_between_pins(result)}: {obstacle}.")
    elif reason.kind in ("unreachable", "unreachable-stop") and not result.query.at_most:
        reason = replace(reason, cause=f"No route leads {_between_pins(result)}.")
    reason = replace(reason, cause=_about_the_pins(state) + reason.cause)
    if reason.kind != "closed-streets":
        return reason.worded(REMEDIES)
    closers = [f"in {area.name}" for area in state.areas if area.factor is None]
    remedy = f"Streets {' or '.join(closers)} count as closed."
    return reason.worded({"closed-streets": remedy} if closers else REMEDIES)


def _between_pins(result: Result) -> str:
    """The trip, or the leg of it that cannot be made. The library names nodes, which the map does not show."""
    query = result.query
    source = "A" if len(query.sources) == 1 else "any source"
    target = "B" if len(query.targets) == 1 else "any target"
    stops = [f"S{number}" for number in range(1, len(query.via) + 1)]
    leg = result.reason.facts.get("leg")
    if leg:
        return "from {} to {}".format(*[source, *stops, target][leg - 1 : leg + 1])
    return f"from {source} to {target}" + (" by way of the stops" if stops else "")


def _next_for_a_place(state: Snapshot) -> str:
    place = state.place
    if state.area_box is None:
        if place:
            return f"Download all of {short_name(place)}, or draw a box to take a part."
        return (
            "Choose a match to see it on the map." if state.matches else "Find a place, draw a box, or upload a file."
        )
    how = "Drag the box by its corners or its middle, then press Download."
    if place is None or fits(place, state.mode):
        return how
    if place.outline is None:
        return f"The look-up gives {short_name(place)} no outline, so take a box round it. {how}"
    is_too_large = place.square_km > MAX_SQUARE_KM[state.mode]
    fault = "is too large to download whole" if is_too_large else "reaches the antimeridian or lies near a pole"
    return f"{short_name(place)} {fault}, so take a part of it. {how}"


def _forbidden_turns_made(state: Snapshot) -> list[Turn]:
    routes = (route for result in state.shown.values() for route in result.routes)
    return list(dict.fromkeys(turn for route in routes for turn in turns_made(route)))


def _lacks_detour(result: Result) -> bool:
    return result.reason.kind == "detour-limit"


def _offers(result: Result, state: Snapshot) -> list[Markup]:
    if _lacks_detour(result):
        return [button("Allow any detour", "any-detour")]
    if result.status is Status.UNREACHABLE:
        if result.reason.kind == "over-limit":
            return [button("Lift the limits", "no-limits")]
        offers = [button(f"Allow {kind}", "allow", kind) for kind in state.closed.kinds]
        if state.lorry and result.reason.facts.get("is_open_to_cars"):
            offers.append(button("Without the lorry", "no-lorry"))
        return offers
    offers = []
    chosen = state.chosen
    if result.status is Status.CANCELLED or result.limit == "time":
        offers.append(button("Keep going", "keep-going", result.algorithm, title="Search again, with no time limit"))
    elif can_try_harder(result):
        offers.append(button("Keep going", "keep-going", result.algorithm, title="Search again, and look closer"))
    is_stopped = result.status in (Status.LIMIT, Status.CANCELLED)
    if is_stopped and result.algorithm == "exact" and "near-exact" not in chosen:
        offers.append(_NEAR_EXACT)
    elif is_stopped and _QUICK_HEURISTIC not in chosen:
        hint = ALGORITHMS[_QUICK_HEURISTIC].summary
        offers.append(button(f"Try {captions.label(_QUICK_HEURISTIC)}", "add", _QUICK_HEURISTIC, title=hint))
    is_short = result.status in (Status.EXHAUSTED, Status.GAVE_UP) and result.theta < 1
    if is_short and ALGORITHMS[result.algorithm].family is not Family.COMPLETE:
        hint = "Raise θ to the least that is found to give so many"
        offers.append(button(f"Get {result.query.k} routes", "raise-theta", result.algorithm, title=hint))
    return offers


def _the_point(state: Snapshot) -> str:
    if "near-exact" in state.shown and "exact" not in state.shown:
        return f"Near-exact is a heuristic. {NEAR_EXACT_CAVEAT} "
    if not all(name in state.shown and len(state.shown[name].routes) > 1 for name in ("k-shortest", "exact")):
        return ""
    alike, apart = (max(route.overlap for route in state.shown[name].routes) for name in ("k-shortest", "exact"))
    measure = overlap_name(state.shown["exact"].query.similarity)
    by = "" if measure == "overlap" else f"By the {measure}, "
    return f"{by}K-shortest routes overlap {captions.percent(alike)}, exact ones {captions.percent(apart)}. "
