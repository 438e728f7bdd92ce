"""A benchmark table as plots of time, completeness, excess length and tiny detours."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from kspwlo.bench.tables import algorithm_of, label_of, number
from kspwlo.display.palette import INK, algorithm_colour, rank_colour
from kspwlo.plot.canvas import check_width, is_ours
from kspwlo.plot.charts import TIGHT_LEGEND, chart_figure, columns_that_fit
from kspwlo.plot.text import Scale, wrap
from kspwlo.search.registry import ALGORITHMS, Family

AXIS_LABELS = {
    "k": "k",
    "theta": "θ",
    "mean_D": "Mean time, in Dijkstra runs",
    "mean_ms": "Mean time, ms",
    "complete_pct": "Trips with k routes, %",
    "excess_pct": "Excess length, %",
    "own_excess_pct": "Excess on its own trips, %",
    "tiny_detour_pct": "Alternatives with a tiny detour, %",
    "mean_candidates": "Candidate paths",
    "relaxed_theta": "θ that the routes meet",
}
TIMES = ("mean_D", "mean_ms")
_LOWERED_BY_STOPS = (*TIMES, "complete_pct")
CHART_FORMATS = ("png", "pdf", "svg")
_USUAL_PLOT_INCHES = 3.5
MARKERS = "osD^vP<X>*hpd8"
STOPPED_NOTE = "A hollow marker or ≥ shows a value that may be too low, because queries were stopped at a limit."


MEASURES = {name: AXIS_LABELS[name] for name in ("mean_D", "complete_pct", "excess_pct")}


def plot_benchmark(table: pd.DataFrame, figure: Figure | None = None, *, width: float | None = None) -> Figure:
    """A row of plots per network: against θ or k where the table varies them, and otherwise as bars.

    Parameters
    ----------
    table
        From `kspwlo.bench.benchmark`. Tiny detours are drawn if they were counted.
    figure
        An empty Matplotlib figure to draw in, which keeps its size. By default a new one is made.
    width
        The figure's width in inches. In a narrow one, the plots stand one under another.

    Returns
    -------
    matplotlib.figure.Figure
        The plots of time, completeness and excess length. Save them with `.savefig("speed.pdf")`.
    """
    rows: list[tuple[str, str, pd.DataFrame]] = []
    for network, its_rows in table.groupby("network", sort=False):
        varied = [
            (f"{network}, {'k' if fixed == 'k' else 'θ'} = {value:g}", axis, part)
            for axis, fixed in (("theta", "k"), ("k", "theta"))
            for value, part in its_rows.groupby(fixed)
            if part[axis].nunique() > 1
        ]
        rows += varied or [
            (f"{network}, k = {its_rows.k.iloc[0]}, θ = {its_rows.theta.iloc[0]:g}", "algorithm", its_rows)
        ]
    has_detours = "tiny_detour_pct" in table and table.tiny_detour_pct.notna().any()
    measures = [*MEASURES, "tiny_detour_pct"] if has_detours else list(MEASURES)
    looks = looks_of(table.algorithm)

    width = check_width(width, figure) or _USUAL_PLOT_INCHES * len(measures)
    if figure is not None and not is_ours(figure):
        width = figure.bbox.width / figure.dpi
    columns = max(count for count in (1, 2, 3, 4) if len(measures) % count == 0 and (count == 1 or width / count >= 2))
    lines_per_row = len(measures) // columns
    size = Scale.of(1.5 * width / columns).text
    heights = [
        size / 10 * (max(2.4, 0.9 + 0.24 * len(part)) if axis == "algorithm" else 2.8)
        for _, axis, part in rows
        for _ in range(lines_per_row)
    ]
    if figure is None or is_ours(figure):
        figure = chart_figure(width, 0.7 + sum(heights), figure)
    figure.set_layout_engine("constrained")
    grid = figure.subplots(len(heights), columns, squeeze=False, height_ratios=heights)
    for (title, axis, part), axes in zip(rows, grid.reshape(len(rows), -1), strict=True):
        for place, (measure, ax) in enumerate(zip(measures, axes, strict=True)):
            if axis == "algorithm":
                draw_bars(ax, part, measure, looks)
                ax.tick_params(labelleft=place % columns == 0)
            else:
                draw_lines(ax, part, axis, measure, looks)
        axes[0].set_title(title, loc="left", fontweight="bold", parse_math=False)
    finish_chart(figure, looks, STOPPED_NOTE if table.unfinished.any() else "", size, columns)
    return figure


# One measure of a benchmark table on one pair of axes, as lines or as bars.


class Look(NamedTuple):
    label: str
    colour: str
    marker: str


def looks_of(names: Iterable[str], labels: Mapping[str, str] | None = None) -> dict[str, Look]:
    """Each algorithm has its usual colour and marker, unless two would then look alike, as variants of one do."""
    names = list(dict.fromkeys(names))
    colours = [algorithm_colour(algorithm) for algorithm in map(algorithm_of, names) if algorithm in ALGORITHMS]
    if len(set(colours)) == len(names):
        places = [list(ALGORITHMS).index(algorithm) for algorithm in map(algorithm_of, names)]
    else:
        places = list(range(len(names)))
        colours = [rank_colour(place + 1) for place in places]
    return {
        name: Look((labels or {}).get(name) or label_of(name), colour, MARKERS[place % len(MARKERS)])
        for name, colour, place in zip(names, colours, places, strict=True)
    }


def draw_lines(ax: Axes, table: pd.DataFrame, axis: str, measure: str, looks: Mapping[str, Look]) -> None:
    """A line for each algorithm. Where they have no complete trip in common, dots show each one's own excess."""
    lines = table.sort_values(axis, kind="stable").groupby("algorithm", sort=False)
    shows_own = measure == "excess_pct" and "compared" in table and table.compared.eq(0).any()
    # Lines often coincide, so the markers underneath are larger.
    for (name, line), size in zip(lines, np.linspace(8.5, 4.5, len(lines)), strict=True):
        label, colour, marker = looks[name]
        algorithm = ALGORITHMS.get(algorithm_of(name))
        style = "--" if algorithm and algorithm.family is Family.COMPLETE else "-"  # These answer for another θ.
        ax.plot(line[axis], line[measure], style, marker=marker, ms=size, color=colour, label=label)
        if measure in _LOWERED_BY_STOPS:
            stopped = line[line.unfinished > 0]
            ax.plot(stopped[axis], stopped[measure], marker, ms=size, color=colour, markerfacecolor="white")
        if shows_own:
            ax.plot(line[axis], line.own_excess_pct, ".:", color=colour)
    if shows_own:
        ax.plot([], [], ".:", color=INK, label="On its own trips")
    if measure in TIMES:
        ax.set_yscale("log")
        _number_plainly(ax.yaxis)
    elif measure == "excess_pct":
        ax.set_ylim(0, 1.04 * max(1, ax.get_ylim()[1]))
    places = sorted(table[axis].unique())
    margin = 0.06 * (places[-1] - places[0]) or 0.5
    ax.set(xticks=places, xlim=(places[0] - margin, places[-1] + margin))
    _finish(ax, table.own_excess_pct if shows_own else table[measure], AXIS_LABELS[axis], AXIS_LABELS[measure])


def draw_bars(ax: Axes, table: pd.DataFrame, measure: str, looks: Mapping[str, Look]) -> None:
    """A bar for each algorithm."""
    if measure == "excess_pct" and "compared" in table and not table.compared.any():
        measure = "own_excess_pct"
    row_looks = [looks[name] for name in table.algorithm]
    values = table[measure]
    bars = ax.barh(range(len(row_looks)), values.fillna(0), color=[look.colour for look in row_looks])
    stopped = table.unfinished.gt(0) & (measure in _LOWERED_BY_STOPS)
    ax.bar_label(bars, ["≥ " * flag + number(value) for flag, value in zip(stopped, values, strict=True)], padding=3)
    ax.margins(x=0.25, y=0.02)
    if measure in TIMES and values.max() > 30 * values.min() > 0:
        ax.set_xscale("log")
        ax.set_xlim(values.min() / 2, values.max() * (values.max() / values.min()) ** 0.35)
        ax.xaxis.set_major_formatter(_PLAIN)
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_xlim(0, None if values.max() > 0 else 1)
    if measure == "complete_pct":  # The room for the numbers would give it a tick above 100 %.
        ax.set(xlim=(0, 125), xticks=[0, 50, 100])
    ax.set_yticks(range(len(row_looks)), [look.label for look in row_looks], parse_math=False)
    ax.invert_yaxis()
    ax.set_xlabel(AXIS_LABELS[measure])
    ax.spines[["top", "right"]].set_visible(False)


def draw_relaxed_theta(ax: Axes, table: pd.DataFrame, looks: Mapping[str, Look]) -> None:
    """Bars for the mean over all trips, and a line above each for the trips on which θ was raised."""
    asked = sorted(table.theta.unique())
    width = 0.8 / len(looks)
    for place, (name, look) in enumerate(looks.items()):
        rows = table[table.algorithm == name]
        centres = np.searchsorted(asked, rows.theta) - 0.4 + width * (place + 0.5)
        ax.bar(centres, rows.relaxed_theta, width, color=look.colour, label=look.label)
        ax.hlines(rows.raised_theta, centres - width / 2, centres + width / 2, INK, label="Where θ was raised")
    ax.set_xticks(range(len(asked)), [f"{theta:g}" for theta in asked])
    ax.set(xlim=(-0.6, len(asked) - 0.4), ylim=(0, 1.02))
    _finish(ax, table.relaxed_theta, "θ asked for", AXIS_LABELS["relaxed_theta"])


def finish_chart(figure: Figure, looks: Mapping[str, Look], note: str, size: float, columns: int) -> None:
    """Add the legend and the note, and fit all type to the figure's width."""
    width = 72 * figure.bbox.width / figure.dpi - 10
    for ax in figure.axes:
        for text in ax.findobj(Text):
            text.set_fontsize(size)
        ax.tick_params(labelsize=size)
        for line in ax.lines:
            line.set(markersize=line.get_markersize() * size / 10, linewidth=line.get_linewidth() * size / 10)
        ax.set_xlabel("\n".join(wrap(ax.get_xlabel(), 0.7 * width / columns, size)), size=size)
        ax.set_ylabel("\n".join(wrap(ax.get_ylabel(), 15 * size, size)), size=size)
    found = {label: line for ax in figure.axes for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    labels = [label for label in dict.fromkeys([*(look.label for look in looks.values()), *found]) if label in found]
    if labels:
        style = TIGHT_LEGEND | {"ncols": columns_that_fit(labels, width, size), "frameon": False, "fontsize": size}
        legend = figure.legend([found[label] for label in labels], labels, loc="outside upper center", **style)
        for text in legend.get_texts():
            text.set_parse_math(False)
    if note:
        figure.supxlabel("\n".join(wrap(note, width, 0.85 * size)), fontsize=0.85 * size)


def save_chart(figure: Figure, stem: Path, dpi: float) -> None:
    """For the screen and for print."""
    for format in CHART_FORMATS:
        figure.savefig(stem.with_name(f"{stem.name}.{format}"), dpi=dpi)


_PLAIN = FuncFormatter(lambda value, _: f"{value:,g}")


def _number_plainly(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)))
    axis.set_major_formatter(_PLAIN)
    axis.set_minor_formatter(NullFormatter())


def _finish(ax: Axes, values: pd.Series, xlabel: str, ylabel: str) -> None:
    if values.isna().all():
        ax.text(0.5, 0.5, "No trip to compare", ha="center", transform=ax.transAxes)
        ax.set_yticks([])
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(axis="y", alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
