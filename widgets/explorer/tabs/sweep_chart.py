"""Route costs against θ as inline SVG, which follows the theme and the slider and takes clicks and keys."""

import itertools
import math
from typing import Any

from kspwlo.display import captions
from kspwlo.display.palette import rank_colour
from kspwlo.display.tables import staircases
from kspwlo.theta_sweep import BRIDGED_GAP, Sweep
from kspwlo_widgets.html import Markup, join, tag

_WIDTH = 310
_HEIGHT = 200
_LEFT = 60
_RIGHT = 288
_TOP = 8
_BOTTOM = 176
_STRIP = 5  # under the plot, for the narrow gaps


def chart(intervals: Sweep, theta: float, k: int) -> Markup:
    known = [interval for interval in intervals if interval.is_known]
    costs = [cost for _, _, result in known for cost in result.costs] or [0]
    least = min(costs)
    span = max(costs) - min(costs) or max(costs) or 1

    def y(cost: float) -> float:
        return round(_BOTTOM - 8 - (cost - least) / span * (_BOTTOM - _TOP - 16), 1)

    parts = [part for low, high in intervals.unknown for part in _gap(low, high)]
    parts += [_band("short" if len(result.routes) < k else "full", low, high) for low, high, result in known]
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts.append(tag("text", captions.percent(share), x=_x(share), y=_BOTTOM + _STRIP + 14, text_anchor="middle"))
    for step in range(4 if known and known[0][2].routes else 0):
        cost = least + span * step / 3
        query = known[0][2].query
        parts.append(tag("line.grid", x1=_LEFT, x2=_RIGHT, y1=y(cost), y2=y(cost)))
        label = captions.format_cost(query.network, {} if captions.told_columns(query) else query.weight, cost)
        parts.append(tag("text", label, x=_LEFT - 5, y=y(cost) + 4, text_anchor="end"))
    for rank, levels, links in reversed(staircases(known)):
        steps = "".join(f"M{_x(low) - 0.5} {y(cost)}H{_x(high) + 0.5}" for low, high, cost in levels)
        joins = "".join(f"M{_x(left)} {y(before)}L{_x(right)} {y(after)}" for (left, before), (right, after) in links)
        parts.append(tag("path", d=joins, stroke=rank_colour(rank), stroke_width=0.6, pointer_events="none"))
        parts.append(tag("path.steps", d=steps, stroke=rank_colour(rank)))
    parts.append(tag("line.cursor", x1=_x(theta), x2=_x(theta), y1=_TOP, y2=_BOTTOM))
    return tag(
        "svg.chart", parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", tabindex=0, role="slider",
        aria_label="Route costs against the overlap limit", aria_valuenow=f"{100 * theta:.4g}",
        aria_valuetext=_read_out(intervals, theta),
        aria_description="The arrow keys move by one per cent, and Page Up and Page Down to the next answer.",
    )  # fmt: skip


def theta_after(key: str, intervals: Sweep, theta: float) -> float:
    """Where a key of the browser takes θ."""
    cents = round(100 * theta, 7)
    known = [(low, high) for low, high, _ in (interval for interval in intervals if interval.is_known)]
    match key:
        case "ArrowRight" | "ArrowUp":
            return min(math.floor(cents) + 1, 100) / 100
        case "ArrowLeft" | "ArrowDown":
            return max(math.ceil(cents) - 1, 0) / 100
        case "PageUp":
            return min((_stops(low, high)[0] for low, high in known if low > theta), default=theta)
        case "PageDown":
            return max((_stops(low, high)[-1] for low, high in known if high < theta), default=theta)
    return {"Home": 0.0, "End": 1.0}[key]


def _read_out(intervals: Sweep, theta: float) -> str:
    costs = "not known"
    for low, high, result in (interval for interval in intervals if interval.is_known):
        if low <= theta <= high:
            costs = ", ".join(map(captions.route_cost, result.routes)) or "no route"
    return f"{100 * theta:.4g} %: {costs}"


def _x(theta: float) -> float:
    return round(_LEFT + theta * (_RIGHT - _LEFT), 1)


def _gap(low: float, high: float) -> list[Markup]:
    if high - low > BRIDGED_GAP:
        return [_band("unknown", low, high)]
    strip = tag("rect.unknown", x=_x(low), y=_BOTTOM, width=round(_x(high) - _x(low), 1), height=_STRIP)
    return [_band("full", low, high), strip]


def _stops(low: float, high: float) -> list[float]:
    """Where θ can be put within a range: on each whole per cent, or in the middle if it holds none."""
    whole = [
        cent / 100 for cent in range(math.floor(100 * low), math.ceil(100 * high) + 1) if low <= cent / 100 <= high
    ]
    return whole or [(low + high) / 2]


def _band(kind: str, low: float, high: float) -> Markup:
    """A click on it moves θ to the nearest of its stops."""
    values = _stops(low, high)
    borders = [low, *((left + right) / 2 for left, right in itertools.pairwise(values)), high]
    hits = (
        _strip("hit", left, right, data_action="theta", data_value=value)
        for value, (left, right) in zip(values, itertools.pairwise(borders), strict=True)
    )
    return join(_strip(kind, low, high), hits)


def _strip(kind: str, low: float, high: float, **attributes: Any) -> Markup:
    width = round(_x(high) - _x(low), 1)
    return tag(f"rect.{kind}", x=_x(low), y=_TOP, width=width, height=_BOTTOM - _TOP, **attributes)
