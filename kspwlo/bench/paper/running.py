"""Measure what the paper's exhibits need, and write them into a new folder."""

import itertools
import math
import os
import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from kspwlo import __version__
from kspwlo.bench.measuring import Measurement, Trips
from kspwlo.bench.paper.exhibits import Exhibit, exhibits_of, settings_of
from kspwlo.bench.paper.verdicts import findings, findings_as_markdown
from kspwlo.bench.summary import summarise
from kspwlo.bench.tables import Choice, escaped, label_of, number, variant_of, write_csv
from kspwlo.bench_plot import (
    STOPPED_NOTE,
    TIMES,
    draw_bars,
    draw_lines,
    draw_relaxed_theta,
    finish_chart,
    looks_of,
    save_chart,
)
from kspwlo.errors import KspwloError, counted
from kspwlo.network import Network
from kspwlo.network.weights import Weight
from kspwlo.plot.canvas import Paper
from kspwlo.plot.charts import chart_figure

MOST_PANELS_IN_A_ROW = 3
DPI = 150
_TYPE_SIZE = 10


@dataclass(frozen=True, repr=False)
class Report:
    """What `rerun` returns. A notebook shows it as the table of findings.

    Attributes
    ----------
    page
        The HTML file that shows every figure and table. Their own files lie beside it.
    rows
        A row per query, as from `kspwlo.bench.benchmark_trips`.
    findings
        The paper's findings beside what was measured, as from `findings`.
    conditions
        Sentences on the networks, the trips, the limits and the computer.
    interrupted
        Whether Ctrl+C ended the run.
    """

    page: Path
    rows: pd.DataFrame
    findings: pd.DataFrame
    conditions: list[str]
    interrupted: bool

    def __repr__(self) -> str:
        return f"<Report of {len(self.rows):,} queries: {self.page}>"

    def as_markdown(self) -> str:
        """Write the report as text.

        Returns
        -------
        str
            The conditions as a list and the findings as a table, in Markdown.
        """
        return "\n".join([*(f"- {escaped(line)}" for line in self.conditions), "", findings_as_markdown(self.findings)])

    def _repr_markdown_(self) -> str:
        return f"{self.as_markdown()}\n\nThe figures are in {escaped(str(self.page))}."


def rerun(
    networks: Network | Iterable[Network],
    output: str | os.PathLike[str] = "kspwlo-bench",
    *,
    parts: Iterable[str] | None = None,
    algorithms: Iterable[Choice] = (),
    trips: int | Trips | Mapping[str, Trips] = 20,
    seed: int = 0,
    time_limit: float | None = 0.25,
    weight: Weight = None,
    minutes: float | None = None,
    progress: bool = True,
) -> Report:
    """Rerun the paper's evaluation. If it is interrupted, it reports on the trips that are done.

    Parameters
    ----------
    networks
        One network, or a list of them.
    output
        The files go into a new folder in this one: `paper`, or `paper-2` and so on.
    parts
        Which parts of the evaluation to run, by their names in `PARTS`. By default all are run.
    algorithms
        Further algorithms to show beside the heuristics, such as one that you have registered.
    trips, seed, time_limit, weight
        As for `kspwlo.bench.benchmark`. The paper has 1,000 trips.
    minutes
        Stop measuring after this long, even if trips are left. By default all trips are measured.
    progress
        Show a progress bar.

    Returns
    -------
    Report
        The measurements, the findings, and the path of the page that shows every figure.
    """
    guests = [variant_of(choice) for choice in ([algorithms] if isinstance(algorithms, str) else algorithms)]
    exhibits = exhibits_of(parts, guests)
    measurement = Measurement(networks, settings_of(exhibits, guests), trips, seed, time_limit, weight, minutes)
    if not measurement.work:
        raise KspwloError("There are no networks; give at least one.")
    folder = _new_folder(Path(output))
    interrupted = False
    try:
        measurement.run(progress)
    except KeyboardInterrupt:
        interrupted = True
    finally:  # Hours of work outlive an algorithm that fails, and a second Ctrl+C while the figures are drawn.
        write_csv(measurement.rows, folder / "trips.csv")

    rows = measurement.even_rows
    conditions = [
        *(_describe(name, network, rows[rows.network == name]) for name, (network, _) in measurement.work.items()),
        ("Queries had no time limit" if time_limit is None else f"Each query had {time_limit:g} s")
        + (f", and the weight was {weight}." if weight else "."),
        f"kspwlo {__version__}, Python {platform.python_version()}, {platform.system()} {platform.machine()}; "
        f"seed {seed}.",
    ]
    if not measurement.is_whole:
        conditions.append("The run was cut short, so it has fewer trips than were asked for.")
    tested = findings(rows, {exhibit.part for exhibit in exhibits})
    write_report(folder, exhibits, rows, tested, conditions)
    return Report(folder / "index.html", rows, tested, conditions, interrupted)


def _new_folder(output: Path) -> Path:
    """Earlier runs are kept."""
    names = itertools.chain(["paper"], (f"paper-{count}" for count in itertools.count(2)))
    folder = next(output / name for name in names if not (output / name).exists())
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise KspwloError(f"Cannot make {folder}: {error.strerror}. Choose another folder for the output.") from None
    return folder


def _describe(name: str, network: Network, rows: pd.DataFrame) -> str:
    size = f"{name}: {network.node_count:,} nodes, {network.edge_count:,} edges"
    count = rows.trip.nunique()
    unit = f" One Dijkstra run takes {number(rows.dijkstra_ms.iloc[0])} ms." if count else ""
    return f"{size}, {counted(count, 'trip')}.{unit}"


# The files of a rerun: each figure and table, and one page that shows them all.


def write_report(
    folder: Path, exhibits: Sequence[Exhibit], rows: pd.DataFrame, tested: pd.DataFrame, conditions: Sequence[str]
) -> None:
    write_csv(summarise(rows), folder / "summary.csv")
    (folder / "findings.md").write_text(f"{findings_as_markdown(tested)}\n", encoding="utf-8")
    shown = []
    for exhibit in exhibits:
        table = exhibit.table(rows)
        section: dict[str, Any] = {"exhibit": exhibit, "findings": tested[tested.exhibit == exhibit.name]}
        if not table.empty:
            write_csv(table if exhibit.is_figure else _wide(exhibit, table), folder / f"{exhibit.stem}.csv")
            section |= _figure_section(exhibit, table, folder) if exhibit.is_figure else _table_section(exhibit, table)
        shown.append(section)
    source = resources.files("kspwlo.bench.paper").joinpath("report.html.j2").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    page = template.render(sections=shown, conditions=conditions, counts=tested.verdict.value_counts())
    (folder / "index.html").write_text(page, encoding="utf-8")


def draw(exhibit: Exhibit, table: pd.DataFrame) -> Figure:
    """A panel for each network."""
    networks = table.groupby("network", sort=False)
    height = math.ceil(len(networks) / MOST_PANELS_IN_A_ROW)
    width = math.ceil(len(networks) / height)
    is_one_point = len(exhibit.points) == 1
    size = max(6.2, 3.7 * width), 0.7 + (1.5 if is_one_point else 3) * height
    figure = chart_figure(*size, Paper())
    looks = looks_of(exhibit.algorithms, exhibit.labels)
    axis = "k" if len({k for k, _ in exhibit.points}) > 1 else "theta"
    for place, (network, part) in enumerate(networks, 1):
        ax = figure.add_subplot(height, width, place)
        ax.set_title(network, loc="left", fontweight="bold", parse_math=False)
        if is_one_point:
            draw_bars(ax, part, exhibit.measure, looks)
        elif exhibit.measure == "relaxed_theta":
            draw_relaxed_theta(ax, part, looks)
        else:
            draw_lines(ax, part, axis, exhibit.measure, looks)
        if exhibit.measure == "excess_pct":
            compared = part.groupby(axis).compared.max()
            ax.set_xticks(compared.index, [f"{value:g}\n({count:,})" for value, count in compared.items()])
            ax.set_xlabel("k (trips that all completed)")
    note = STOPPED_NOTE if exhibit.measure in TIMES else "Queries stopped at a limit are left out."
    finish_chart(figure, looks, note if table.unfinished.any() else "", _TYPE_SIZE, width)
    return figure


def _figure_section(exhibit: Exhibit, table: pd.DataFrame, folder: Path) -> dict[str, Any]:
    figure = draw(exhibit, table)
    save_chart(figure, folder / exhibit.stem, DPI)
    return {"width": round(96 * figure.get_figwidth())}


def _wide(exhibit: Exhibit, table: pd.DataFrame, column: str | None = None) -> pd.DataFrame:
    """As the paper lays out a table: a column for each algorithm."""
    index = ["network", "k", "theta"]
    wide = table.pivot(index=index, columns="algorithm", values=column or exhibit.measure)
    order = dict.fromkeys((network, *point) for network in table.network.unique() for point in exhibit.points)
    wide = wide.reindex(pd.MultiIndex.from_tuples(order, names=index), columns=list(exhibit.algorithms))
    return wide.rename_axis(columns=None).reset_index()


def _table_section(exhibit: Exhibit, table: pd.DataFrame) -> dict[str, Any]:
    cells = [
        f"{number(value)} ({stopped} stopped)" if stopped > 0 else number(value)
        for value, stopped in zip(table[exhibit.measure], table.unfinished, strict=True)
    ]
    wide = _wide(exhibit, table.assign(cell=cells), "cell").fillna("–")
    wide["network"] = wide.network.mask(wide.network.duplicated(), "")
    return {"header": ["Network", "k", "θ", *map(label_of, exhibit.algorithms)], "cells": wide.to_numpy().tolist()}
