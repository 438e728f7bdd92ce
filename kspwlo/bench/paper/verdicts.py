"""The paper's findings, each put to the test of the measured tables.

A test is given the rows of one exhibit on one network. It returns the figures that bear on the finding, and
whether they agree with it: None where stopped queries, a near tie or a lack of trips leave that open.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from kspwlo.bench.paper.exhibits import ESX_ORDERS, Exhibit, exhibits_of
from kspwlo.bench.tables import escaped, label_of, markdown_row, number

NOISE = 1.1  # Times that differ by less than this factor are a tie.
VERDICTS = {True: "Agrees", False: "Differs", None: "Open"}
COLUMNS = ["exhibit", "paper", "network", "here", "verdict"]

Outcome = tuple[str, bool | None]


@dataclass(frozen=True)
class Point:
    """The rows of an exhibit's algorithms on one network, at one k and θ."""

    exhibit: Exhibit
    rows: pd.DataFrame

    def __getitem__(self, name: str) -> float:
        return float(self.rows.at[name, self.exhibit.measure])

    def stopped(self, name: str) -> int:
        return int(self.rows.at[name, "unfinished"])

    def shown(self, name: str) -> str:
        if math.isnan(self[name]):
            return "–"
        stopped = self.stopped(name)
        text = number(self[name])
        if self.exhibit.measure == "mean_ms":
            text = f"≥ {text} ms" if stopped > 0 else f"{text} ms"
        elif self.exhibit.measure.endswith("_pct"):
            text += " %"
        return f"{text} ({stopped} stopped)" if stopped > 0 else text

    def listed(self, *names: str) -> str:
        text = ", ".join(f"{self.exhibit.labels.get(name) or label_of(name)} {self.shown(name)}" for name in names)
        return text + (f"; trips compared: {self.rows.compared.max()}" if self.exhibit.measure == "excess_pct" else "")

    def slower(self, slow: str, fast: str, times: float = 1) -> bool | None:
        """A time with stopped queries is a lower bound. It shows speed only against one that was stopped more often."""
        ratio = self[slow] / self[fast] / times
        seems_slow, seems_fast = (slow, fast) if ratio > 1 else (fast, slow)
        is_sure = self.stopped(seems_fast) < max(1, self.stopped(seems_slow) if times == 1 else 0)
        return ratio > 1 if is_sure and not 1 / NOISE < ratio < NOISE else None

    def above(self, high: str, low: str) -> bool | None:
        return _less(self[low], self[high])

    def often_complete(self, name: str, per_cent: float) -> bool | None:
        at_best = self[name] + 100 * self.stopped(name) / self.rows.at[name, "trips"]
        if self[name] > per_cent:
            return True
        return None if at_best > per_cent else False


At = Callable[[int, float], Point]


class Finding(NamedTuple):
    exhibit: str
    claim: str
    test: Callable[[At], Outcome]


FINDINGS: list[Finding] = []


def finding(exhibit: str, claim: str) -> Callable[[Callable[[At], Outcome]], None]:
    return lambda test: FINDINGS.append(Finding(exhibit, claim, test))


def _less(low: float, high: float) -> bool | None:
    return None if math.isnan(low + high) or math.isclose(low, high) else low < high


def _all(outcomes: Iterable[bool | None]) -> bool | None:
    seen = set(outcomes)
    if False in seen:
        return False
    return None if None in seen else True


@finding("Figure 11", "MultiPass is faster than OnePass, and OnePass than FindKSPD (k = 3).")
def _exact_order(at: At) -> Outcome:
    time = at(3, 0.5)
    names = ("findkspd", "onepass", "multipass")
    return time.listed(*reversed(names)), _all(itertools.starmap(time.slower, itertools.pairwise(names)))


@finding("Figure 12", "MultiPass is slowest at θ = 0.3 (k = 3).")
def _peak(at: At) -> Outcome:
    times = {theta: at(3, theta) for theta in (0.1, 0.3, 0.5, 0.7, 0.9)}
    rows = pd.DataFrame({str(theta): time.rows.loc["multipass"] for theta, time in times.items()}).T
    line = Point(times[0.3].exhibit, rows)
    text = ", ".join(f"{line.shown(theta)} at {theta}" for theta in rows.index)
    return text, _all(line.slower("0.3", theta) for theta in rows.index.drop("0.3"))


@finding("Figure 13", "ESX is fastest when it orders edges by weight, and slowest by paths (k = 3).")
def _order_speed(at: At) -> Outcome:
    time = at(3, 0.5)
    names = list(ESX_ORDERS)
    pairs = [*itertools.product(names[2:], names[:2]), *itertools.product(names[4:], names[2:4])]
    return time.listed(*names), _all(itertools.starmap(time.slower, pairs))


@finding("Figure 15", "MinW's routes are among the three shortest of the six orders (k = 3).")
def _order_length(at: At) -> Outcome:
    excess = at(3, 0.5)
    shorter = sum(excess.above("esx", name) is True for name in ESX_ORDERS)
    return excess.listed(*ESX_ORDERS), None if math.isnan(excess["esx"]) else shorter < 3


@finding("Figure 16", "MultiPass takes about three times as long as OnePass+ (k = 3; tested as at least twice).")
def _onepass_plus_speed(at: At) -> Outcome:
    time = at(3, 0.5)
    return time.listed("multipass", "onepass+"), time.slower("multipass", "onepass+", 2)


@finding("Figure 16", "OnePass+ takes 100 to 1,000 times as long as SVP+ and ESX (k = 3).")
def _onepass_plus_scale(at: At) -> Outcome:
    time = at(3, 0.5)
    return time.listed("onepass+", "svp+", "esx"), _all(
        time.slower("onepass+", heuristic, 100) for heuristic in ("svp+", "esx")
    )


@finding("Figure 16", "ESX is the fastest heuristic (k = 3).")
def _fastest(at: At) -> Outcome:
    time = at(3, 0.5)
    return time.listed("esx", "svp+", "onepass+"), _all(time.slower(rival, "esx") for rival in ("svp+", "onepass+"))


@finding("Figure 16", "An exact answer, by MultiPass, takes over 1,000 times as long as ESX (k = 3).")
def _exact_is_impractical(at: At) -> Outcome:
    time = at(3, 0.5)
    return time.listed("multipass", "esx", "exact"), time.slower("multipass", "esx", 1000)


@finding("Figure 18", "Of the heuristics, OnePass+ has the shortest routes, then SVP+, then ESX (k = 3).")
def _length_order(at: At) -> Outcome:
    excess = at(3, 0.5)
    names = ("esx", "svp+", "onepass+")
    return excess.listed("exact", *reversed(names)), _all(itertools.starmap(excess.above, itertools.pairwise(names)))


@finding("Figure 18", "The routes of SVP+ and ESX are at most 15 % longer than the exact ones (k = 5).")
def _length_gap(at: At) -> Outcome:
    excess = at(5, 0.5)
    names = ("svp+", "esx")
    holds = _all(_less((100 + excess[name]) / (100 + excess["exact"]), 1.15) for name in names)
    return excess.listed("exact", *names), holds


@finding("Table 2", "Every heuristic completes over 90 % of the trips at θ = 0.5 (k = 5).")
def _mostly_complete(at: At) -> Outcome:
    complete = at(5, 0.5)
    names = ("onepass+", "svp+", "esx")
    return complete.listed(*names), _all(complete.often_complete(name, 90) for name in names)


@finding("Table 2", "At θ = 0.1, OnePass+ completes over 90 % of the trips, and ESX over 80 % (k = 3).")
def _complete_at_low_theta(at: At) -> Outcome:
    complete = at(3, 0.1)
    holds = _all([complete.often_complete("onepass+", 90), complete.often_complete("esx", 80)])
    return complete.listed("exact", "onepass+", "esx"), holds


def _esx_completes_more(complete: Point) -> Outcome:
    fewer = min(("svp+", "esx"), key=complete.__getitem__)
    return complete.listed("esx", "svp+"), None if complete.stopped(fewer) else complete.above("esx", "svp+")


@finding("Table 2", "At θ = 0.1, ESX completes more trips than SVP+ (k = 3).")
def _svp_gives_up(at: At) -> Outcome:
    return _esx_completes_more(at(3, 0.1))


@finding("Figure 19", "ESX is slightly faster than SVP+ up to k = 10 (k = 10).")
def _large_k_speed(at: At) -> Outcome:
    time = at(10, 0.5)
    return time.listed("esx", "svp+"), time.slower("svp+", "esx")


@finding("Figure 20", "Beyond k = 10, ESX's routes are shorter than those of SVP+ (k = 15).")
def _large_k_length(at: At) -> Outcome:
    excess = at(15, 0.5)
    return excess.listed("esx", "svp+"), excess.above("svp+", "esx")


@finding("Table 3", "For a large k, ESX completes more trips than SVP+ (k = 10, θ = 0.3).")
def _large_k_complete(at: At) -> Outcome:
    return _esx_completes_more(at(10, 0.3))


@finding("Figure 21", "At a small θ, ESX-C is faster than SVP-C (k = 10, θ = 0.1).")
def _complete_speed(at: At) -> Outcome:
    time = at(10, 0.1)
    return time.listed("esx-c", "svp-c"), time.slower("svp-c", "esx-c")


@finding("Figure 22", "SVP-C has about 1,000 times as many candidates as ESX-C (tested as at least 300 times).")
def _candidates(at: At) -> Outcome:
    count = at(10, 0.1)
    holds = _less(300 * count["esx-c"], count["svp-c"])  # The trips with the most candidates are stopped first.
    return count.listed("svp-c", "esx-c"), None if count.stopped("esx-c" if holds else "svp-c") else holds


@finding("Figure 23", "Where θ must be raised, SVP-C raises it less than ESX-C (k = 10, θ = 0.1).")
def _raised_theta(at: At) -> Outcome:
    point = at(10, 0.1)
    raised = Point(point.exhibit, point.rows.assign(relaxed_theta=point.rows.raised_theta))
    return raised.listed("svp-c", "esx-c"), raised.above("esx-c", "svp-c")


def findings(rows: pd.DataFrame, parts: Iterable[str] | None = None) -> pd.DataFrame:
    """Put the paper's findings to the test of a benchmark.

    Parameters
    ----------
    rows
        A row per query, as in `trips.csv`. Those of several runs on different networks may be joined.
    parts
        The parts of the evaluation whose findings to test; by default all that the rows allow.

    Returns
    -------
    DataFrame
        A row per finding and network: its `exhibit`, what the `paper` says, the figures `here`, and the `verdict`.
    """
    exhibits = {exhibit.name: exhibit for exhibit in exhibits_of(parts)}
    points = {name: dict(_points(exhibit, rows)) for name, exhibit in exhibits.items()}
    tested = []
    for (exhibit, claim, test), network in itertools.product(FINDINGS, rows.network.unique()):
        try:
            here, holds = test(_on(network, points[exhibit]))
        except KeyError:  # These queries were not run.
            continue
        tested.append((exhibit, claim, network, here, VERDICTS[holds]))
    return pd.DataFrame(tested, columns=COLUMNS)


def _points(exhibit: Exhibit, rows: pd.DataFrame) -> Iterator[tuple[tuple[str, int, float], Point]]:
    for key, group in exhibit.table(rows).groupby(["network", "k", "theta"]):
        yield key, Point(exhibit, group.set_index("algorithm"))


def _on(network: str, points: Mapping[tuple[str, int, float], Point]) -> At:
    return lambda k, theta: points[network, k, theta]


def findings_as_markdown(tested: pd.DataFrame) -> str:
    """A row for each network, under one statement of the finding."""
    lines = [markdown_row("The paper", "Network", "Here", "Verdict"), "|---|---|---|---|"]
    for row, is_repeated in zip(tested.itertuples(), tested.paper.duplicated(), strict=True):
        claim = "" if is_repeated else f"{row.exhibit}: {row.paper}"
        verdict = f"**{row.verdict}**" if row.verdict == VERDICTS[False] else row.verdict
        lines.append(markdown_row(claim, escaped(row.network), row.here, verdict))
    return "\n".join(lines)
