"""The costs of the routes over the whole θ axis."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from kspwlo.display.captions import cost_name, cost_unit, label, printable, told_columns
from kspwlo.display.closures import conditions
from kspwlo.display.palette import INK, rank_colour
from kspwlo.display.tables import Staircase, staircases
from kspwlo.errors import KspwloError
from kspwlo.plot.canvas import check_width
from kspwlo.plot.charts import TIGHT_LEGEND, chart_axes, columns_that_fit
from kspwlo.plot.text import Scale, literal, wrap
from kspwlo.result import Result
from kspwlo.search.options import check_theta
from kspwlo.theta_sweep import BRIDGED_GAP, Interval

_SHORT: dict[str, Any] = {"facecolor": "#FBE9D0", "linewidth": 0}
_UNKNOWN: dict[str, Any] = {"facecolor": "#F1F2F4", "edgecolor": "#B4B8BF", "hatch": "////", "linewidth": 0}
_AXIS_UNITS = {"m": ("Length (km)", 1000), "s": ("Time (min)", 60)}
_MOST_RANKS_LISTED = 5
_USUAL_INCHES = 6.4


def plot_sweep(
    intervals: Iterable[tuple[float, float, Result | None]],
    theta: float | None = None,
    ax: Axes | None = None,
    *,
    width: float | None = None,
) -> Axes:
    """Draw each route's cost against θ.

    Intervals with fewer than k routes are tinted. Those that are unknown are hatched: the narrow ones only along the
    axis, with thin lines across.

    Parameters
    ----------
    intervals
        What `kspwlo.sweep` returned.
    theta
        A θ to mark with a dashed line. By default none is marked.
    ax
        The Matplotlib axes to draw in. By default a new figure is made.
    width
        The figure's width in inches, as for `plot_result`.

    Returns
    -------
    matplotlib.axes.Axes
        The chart.
    """
    try:
        given = [Interval(low, high, result) for low, high, result in intervals if result]
        known = sorted((interval for interval in given if interval.is_known), key=lambda interval: interval[:2])
    except (TypeError, ValueError, AttributeError):
        raise KspwloError("Expected the list of (theta_low, theta_high, result) that sweep() returns.") from None
    theta = None if theta is None else check_theta(theta)
    width = check_width(width, ax) or _USUAL_INCHES
    if ax is None:
        ax = chart_axes(width, 1.4 + 0.31 * width)
    inches = ax.bbox.width / ax.figure.dpi
    size = Scale.of(inches).text
    words, scale = _axis(known[0][2]) if known else ("Cost", 1)

    handles: list[Any] = []
    for stairs in staircases(known):
        _draw_steps(ax, stairs, scale)
        if stairs.rank <= _MOST_RANKS_LISTED:
            handles.append(Line2D([], [], color=rank_colour(stairs.rank), linewidth=2, label=f"route {stairs.rank}"))

    short = _merged([(low, high) for low, high, result in known if len(result.routes) < result.query.k])
    ends = [0, *(end for span in _merged([(low, high) for low, high, _ in known]) for end in span), 1]
    unknown = [(low, high) for low, high in zip(ends[::2], ends[1::2], strict=True) if not _touch(low, high)]
    fewer = f"fewer than {known[0][2].query.k}" if known else ""
    for spans, style, name, gid in ((short, _SHORT, fewer, "short"), (unknown, _UNKNOWN, "unknown", "unknown")):
        for low, high in spans:
            is_bridged = gid == "unknown" and high - low <= BRIDGED_GAP
            ax.axvspan(low, high, ymax=0.03 if is_bridged else 1, zorder=0, gid=gid, **style)
        handles += [Patch(label=name, **style)] if spans else []
    if theta is not None:
        ax.axvline(theta, color=INK, linewidth=1, linestyle="--", gid="theta", clip_on=False)

    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    asked = printable(conditions(known[0][2].query, with_settings=True)) if known else ""
    if known and (algorithm := known[0][2].algorithm) == "near-exact":
        asked = " · ".join(filter(None, [f"{label(algorithm)} routes, which need not be optimal", asked]))
    across = "\n".join(wrap("θ, the largest overlap allowed", 72 * inches, size) + wrap(asked, 72 * inches, size))
    ax.set_xlabel(across.strip(), size=size, **literal(across))
    ax.set_ylabel(words, size=size, **literal(words))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.tick_params(labelsize=size)
    ax.locator_params(axis="x", nbins=5 if inches > 2.2 else 2)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        handles=handles, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=size, borderaxespad=0.3,
        ncols=columns_that_fit([handle.get_label() for handle in handles], 72 * inches, size), **TIGHT_LEGEND,
    )  # fmt: skip
    return ax


def _axis(result: Result) -> tuple[str, float]:
    weight = result.network.weight if result.query.weight is None else result.query.weight
    plain = f"Cost ({printable(weight, 30)})" if isinstance(weight, str) and weight != "weight" else "Cost"
    if told_columns(result.query):  # The cost is then no real length or time.
        return f"Cost ({cost_name(result.query)})", 1
    return _AXIS_UNITS.get(cost_unit(result.network, weight), (plain, 1))


def _draw_steps(ax: Axes, stairs: Staircase, scale: float) -> None:
    rank = stairs.rank
    colour = rank_colour(stairs.rank)
    lows, highs, costs = zip(*((low, high, cost / scale) for low, high, cost in stairs.steps), strict=True)
    # Round caps keep an interval of a single θ visible.
    ax.hlines(costs, lows, highs, colour, linewidth=2.2, capstyle="round", zorder=3 + 1 / rank, gid=f"route-{rank}")
    joins = [[(theta, cost / scale) for theta, cost in join] for join in stairs.joins]
    ax.add_collection(LineCollection(joins, colors=colour, linewidths=0.6, gid=f"joins-{rank}"), autolim=False)


def _touch(high: float, next_low: float) -> bool:
    return next_low - high < 1e-6


def _merged(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in spans:
        if merged and _touch(merged[-1][1], low):
            low = merged.pop()[0]
        merged.append((low, high))
    return merged
