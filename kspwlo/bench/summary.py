"""A benchmark as a row per query, and as a row per network, algorithm, k and θ."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from kspwlo.bench.measuring import Measurement, Trips, every_setting
from kspwlo.bench.tables import Choice
from kspwlo.network import Network
from kspwlo.network.weights import Weight
from kspwlo.result import Status

_PROBLEM = ["network", "k", "theta"]


def benchmark(
    networks: Network | Iterable[Network],
    algorithms: Iterable[Choice] = ("exact",),
    ks: Iterable[int] = (3,),
    thetas: Iterable[float] = (0.5,),
    *,
    trips: int | Trips | Mapping[str, Trips] = 100,
    seed: int = 0,
    time_limit: float | None = 10.0,
    weight: Weight = None,
    progress: bool = True,
    detours: bool = False,
) -> pd.DataFrame:
    """Run every algorithm with every k and θ on the same trips, and compare their time and their routes.

    Parameters
    ----------
    networks
        One network, or a list of them.
    algorithms
        Names from `kspwlo.ALGORITHMS`. Give options as `"esx:order=mins"` or `("esx", {"order": "mins"})`.
    ks, thetas
        The values of k and of θ to try. Every k is tried with every θ.
    trips
        How many random trips to draw on each network. Or give a list of `(source, target)`, or a dictionary of such
        lists by the networks' names.
    seed
        The same seed gives the same random trips.
    time_limit
        The seconds that each query may take, or None for no limit.
    weight
        What an edge costs, as for `kspwlo.solve`.
    progress
        Show a progress bar.
    detours
        Also count tiny detours. That is not timed, but takes longer than most searches do.

    Returns
    -------
    DataFrame
        A row per network, algorithm, k and θ, with the columns that `summarise` describes.
    """
    return summarise(
        benchmark_trips(
            networks, algorithms, ks, thetas,
            trips=trips, seed=seed, time_limit=time_limit, weight=weight, progress=progress, detours=detours,
        )
    )  # fmt: skip


def benchmark_trips(
    networks: Network | Iterable[Network],
    algorithms: Iterable[Choice] = ("exact",),
    ks: Iterable[int] = (3,),
    thetas: Iterable[float] = (0.5,),
    *,
    trips: int | Trips | Mapping[str, Trips] = 100,
    seed: int = 0,
    time_limit: float | None = 10.0,
    weight: Weight = None,
    progress: bool = True,
    detours: bool = False,
) -> pd.DataFrame:
    """Run a benchmark, and keep every query's own figures instead of their averages.

    Parameters
    ----------
    networks, algorithms, ks, thetas, trips, seed, time_limit, weight, progress, detours
        As for `benchmark`.

    Returns
    -------
    DataFrame
        A row per query: `network`, `algorithm`, `k`, `theta`, the number of the `trip`, `source`, `target`, `status`,
        the number of `routes`, `ms`, the network's `dijkstra_ms`, `labels`, `candidates`, the `relaxed_theta` that the
        routes meet, `excess_pct` if there are k routes, and the number of alternatives with `tiny_detours`.
    """
    measurement = Measurement(networks, every_setting(algorithms, ks, thetas, detours), trips, seed, time_limit, weight)
    measurement.run(progress)
    return measurement.rows


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """Average the rows of `benchmark_trips`.

    Parameters
    ----------
    rows
        All of them, or those of the algorithms to compare.

    Returns
    -------
    DataFrame
        A row per network, algorithm, k and θ. Columns ending in `_D` are in units of `dijkstra_ms`.

        - `unfinished` counts the queries that a limit stopped. Their time counts, so such means are lower bounds.
        - `complete_pct` is the share of all trips that got k routes. A stopped one did not.
        - `excess_pct` is the mean cost of the k routes above the shortest's, over the `compared` trips: those that
          every algorithm completed with this k and θ. `own_excess_pct` is over all that this algorithm completed.
        - `above_first_pct` is the excess less that of the first algorithm, over the trips that these two completed.
          It stays a fair comparison when there are so many algorithms that no trip is completed by all.
        - `tiny_detour_pct` is the share of the alternatives found that have a tiny detour.
        - `mean_candidates` and `relaxed_theta` are means over the queries that finished.
          `raised_theta` is over those whose θ had to be raised.
    """
    is_complete = rows.status == Status.COMPLETE.value
    is_stopped = rows.status == Status.LIMIT.value
    same_trip = [rows[name] for name in [*_PROBLEM, "trip"]]
    completed_by = is_complete.groupby(same_trip).transform("sum")
    is_compared = completed_by == rows.groupby(_PROBLEM).algorithm.transform("nunique")
    is_first = rows.algorithm == rows.groupby(_PROBLEM).algorithm.transform("first")
    groups = rows.assign(
        above_first=rows.excess_pct - rows.excess_pct.where(is_first).groupby(same_trip).transform("max"),
        stopped=is_stopped,
        complete=100.0 * is_complete,
        compared=is_compared,
        compared_excess=rows.excess_pct.where(is_compared),
        D=rows.ms / rows.dijkstra_ms,
        alternatives=(rows.routes - 1).clip(lower=0).where(rows.tiny_detours.notna()),
        candidates=rows.candidates.mask(is_stopped),
        relaxed=rows.relaxed_theta.mask(is_stopped),
        raised=rows.relaxed_theta.where(~is_stopped & (rows.relaxed_theta > rows.theta)),
    ).groupby(["network", "algorithm", "k", "theta"], sort=False)
    columns = {
        "trips": groups.size(),
        "unfinished": groups.stopped.sum(),
        "dijkstra_ms": groups.dijkstra_ms.mean(),
        "mean_ms": groups.ms.mean(),
        "max_ms": groups.ms.max(),
        "mean_D": groups.D.mean(),
        "median_D": groups.D.median(),
        "p95_D": groups.D.quantile(0.95),
        "mean_labels": groups.labels.mean(),
        "complete_pct": groups.complete.mean(),
        "excess_pct": groups.compared_excess.mean(),
        "compared": groups.compared.sum(),
        "own_excess_pct": groups.excess_pct.mean(),
        "above_first_pct": groups.above_first.mean(),
        "tiny_detour_pct": 100 * groups.tiny_detours.sum() / groups.alternatives.sum().replace(0, np.nan),
        "mean_candidates": groups.candidates.mean(),
        "relaxed_theta": groups.relaxed.mean(),
        "raised_theta": groups.raised.mean(),
    }
    return pd.DataFrame(columns).reset_index()
