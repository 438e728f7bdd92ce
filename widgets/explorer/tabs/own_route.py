"""In the Routes tab, "Why not this way?": the buttons that draw a route of one's own, and its entry in the list."""

from typing import Any

from kspwlo.display import captions
from kspwlo.display.tables import describe_cost
from kspwlo_widgets.explorer.controls.own_route import NO_YARDSTICK, current_own_route
from kspwlo_widgets.explorer.state import Snapshot, Store
from kspwlo_widgets.html.live_html import Action
from kspwlo_widgets.html.markup import Markup, button, tag

_ABOUT = "Click a few points to draw a route of your own, and see why it is or is not among the routes"


def own_route_actions(store: Store) -> dict[str, Action]:
    return {
        "draw": lambda _: store.change(tool="trip" if store.now.tool == "draw" else "draw"),
        "take-back-point": lambda _: store.change(waypoints=store.now.waypoints[:-1]),
        "clear-points": lambda _: store.change(waypoints=(), tool="trip"),
    }


def own_route_entry(state: Snapshot, beside: Any) -> Markup:
    """`beside` shares the row of its button."""
    is_drawing, has_points = state.tool == "draw", bool(state.waypoints)
    draw = button(
        "Why not this way?", "draw", pressed=is_drawing, title=_ABOUT, disabled=not (state.shown or is_drawing)
    )
    edits = [button("Undo point", "take-back-point", title="Take the last point back"), button("Clear", "clear-points")]
    hint = is_drawing and tag("span.hint", "Click streets on the map.")
    controls = tag("div.row.tight", draw, tag("span.grow"), beside)
    below = tag("div.row.tight", edits if has_points else hint) if has_points or is_drawing else None
    return tag("div.stack.own", controls, _entry(state), below, data_key="own route")


def _entry(state: Snapshot) -> Markup | None:
    own = state.own_route
    if own is None:
        return tag("p.hint.warning", NO_YARDSTICK) if state.waypoints and state.yardstick is None else None
    if current_own_route(state) is None:
        return tag("div.own-entry", tag("div.row", tag("span.own-key"), tag("b", "Your route")), tag("p.hint", "…"))
    cost = own.verdict and describe_cost(own.result, own.verdict.route)
    against = tag("span.hint", f"against {captions.label(own.result.algorithm)}")
    heading = tag("div.row", tag("span.own-key"), tag("b", "Your route"), tag("span.grow", cost), against)
    return tag("div.own-entry", heading, tag("p" if own.verdict else "p.warning", own.words), role="status")
