"""Route costs against θ as inline SVG, which follows the theme and the slider and takes clicks."""

import itertools
import math
from typing import Any

from kspwlo.display import captions
from kspwlo.display.palette import rank_colour
from kspwlo.display.sweep_steps import staircases
from kspwlo.theta_sweep import BRIDGED_GAP, Sweep
from kspwlo_widgets.html.markup import Markup, join, tag

_WIDTH, _HEIGHT = 310, 200
_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 288, 8, 176
_STRIP = 5  # under the plot, for the narrow gaps


def chart(intervals: Sweep, theta: float, k: int) -> Markup:
    known = [interval for interval in intervals if interval.is_known]
    costs = [cost for _, _, result in known for cost in result.costs] or [0]
    least, span = min(costs), max(costs) - min(costs) or max(costs) or 1

    def y(cost: float) -> float:
        return round(_BOTTOM - 8 - (cost - least) / span * (_BOTTOM - _TOP - 16), 1)

    parts = [part for low, high in intervals.unknown for part in _gap(low, high)]
    parts += [_band("short" if len(result.routes) < k else "full", low, high) for low, high, result in known]
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts.append(tag("text", captions.percent(share), x=_x(share), y=_BOTTOM + _STRIP + 14, text_anchor="middle"))
    for step in range(4 if known and known[0][2].routes else 0):
        cost, query = least + span * step / 3, known[0][2].query
        parts.append(tag("line.grid", x1=_LEFT, x2=_RIGHT, y1=y(cost), y2=y(cost)))
        label = captions.format_cost(query.network, query.weight, cost)
        parts.append(tag("text", label, x=_LEFT - 5, y=y(cost) + 4, text_anchor="end"))
    for rank, levels, links in reversed(staircases(known)):
        steps = "".join(f"M{_x(low) - 0.5} {y(cost)}H{_x(high) + 0.5}" for low, high, cost in levels)
        joins = "".join(f"M{_x(left)} {y(before)}L{_x(right)} {y(after)}" for (left, before), (right, after) in links)
        parts.append(tag("path", d=joins, stroke=rank_colour(rank), stroke_width=0.6, pointer_events="none"))
        parts.append(tag("path.steps", d=steps, stroke=rank_colour(rank)))
    parts.append(tag("line.cursor", x1=_x(theta), x2=_x(theta), y1=_TOP, y2=_BOTTOM))
    return tag("svg.chart", parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label="Route costs against θ")


def _x(theta: float) -> float:
    return round(_LEFT + theta * (_RIGHT - _LEFT), 1)


def _gap(low: float, high: float) -> list[Markup]:
    if high - low > BRIDGED_GAP:
        return [_band("unknown", low, high)]
    strip = tag("rect.unknown", x=_x(low), y=_BOTTOM, width=round(_x(high) - _x(low), 1), height=_STRIP)
    return [_band("full", low, high), strip]


def _band(kind: str, low: float, high: float) -> Markup:
    """A click on it moves θ to the nearest whole per cent within it, or to its middle if it holds none."""
    whole = [
        cent / 100 for cent in range(math.floor(100 * low), math.ceil(100 * high) + 1) if low <= cent / 100 <= high
    ]
    values = whole or [(low + high) / 2]
    borders = [low, *((left + right) / 2 for left, right in itertools.pairwise(values)), high]
    hits = (
        _strip("hit", left, right, data_action="theta", data_value=value)
        for value, (left, right) in zip(values, itertools.pairwise(borders), strict=True)
    )
    return join(_strip(kind, low, high), hits)


def _strip(kind: str, low: float, high: float, **attributes: Any) -> Markup:
    width = round(_x(high) - _x(low), 1)
    return tag(f"rect.{kind}", x=_x(low), y=_TOP, width=width, height=_BOTTOM - _TOP, **attributes)
