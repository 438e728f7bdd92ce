"""Run every setting on every trip, and note a row for each query."""

import itertools
import math
import statistics
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from tqdm.auto import tqdm

from kspwlo.bench.tables import Choice, Variant, variant_of
from kspwlo.common.deadline import Deadline
from kspwlo.errors import KspwloError, real_number
from kspwlo.network import Network, NodeId
from kspwlo.network.weights import Weight, edge_weights
from kspwlo.result import Status
from kspwlo.search.compiling import compile_ahead
from kspwlo.search.measures.local_optimality import count_tiny_detours
from kspwlo.search.options import nodes_of
from kspwlo.search.profiles import NOT_GIVEN
from kspwlo.search.solving import answer, check_end, check_query
from kspwlo.trips import random_trips

Trips = Sequence[tuple[NodeId, NodeId]]

MOST_TRIPS_PER_ROUND = 10
WARM_UP_SECONDS = 0.1

DIJKSTRA_RUNS = 21


class Setting(NamedTuple):
    variant: Variant
    k: int
    theta: float
    counts_detours: bool


class MeasuredQuery(NamedTuple):
    network: str
    algorithm: str
    k: int
    theta: float
    trip: int
    source: NodeId
    target: NodeId
    status: str
    routes: int
    ms: float
    dijkstra_ms: float
    labels: int
    candidates: int
    relaxed_theta: float
    excess_pct: float
    tiny_detours: float


def every_setting(
    algorithms: Iterable[Choice], ks: Iterable[int], thetas: Iterable[float], detours: bool
) -> list[Setting]:
    variants = map(variant_of, [algorithms] if isinstance(algorithms, str) else algorithms)
    return [Setting(variant, k, theta, detours) for variant, k, theta in itertools.product(variants, ks, thetas)]


class Measurement:
    """A benchmark that is checked when it is made, so that a mistake shows now and not an hour in.

    It goes through the trips in rounds, with every network and setting in each. So whenever it is
    cut short, `rows` holds a smaller benchmark of the same shape.
    """

    def __init__(
        self,
        networks: Network | Iterable[Network],
        settings: Iterable[Setting],
        trips: int | Trips | Mapping[str, Trips],
        seed: int,
        time_limit: float | None,
        weight: Weight,
        minutes: float | None = None,
    ) -> None:
        self._shared: dict[str, Any] = {"weight": weight, "time_limit": time_limit, "seed": seed}
        self._seconds = math.inf if minutes is None else 60 * real_number("minutes", minutes, 0)
        self._rows: dict[tuple[int, int, int], MeasuredQuery] = {}
        distinct = {(setting.variant.name, setting.k, setting.theta): setting for setting in settings}
        self.settings = list(distinct.values())
        self.work: dict[str, tuple[Network, Trips]] = {}
        for network in [networks] if isinstance(networks, Network) else networks:
            pairs = _trips_of(network, trips, seed)
            edge_weights(network, weight)
            for setting, pair in [
                *zip(self.settings, itertools.repeat(pairs[0])),
                *zip(itertools.cycle(self.settings), pairs),
            ]:
                check_query(network, *pair, **self._arguments(setting))
            names = itertools.chain([network.name], (f"{network.name} ({number})" for number in itertools.count(2)))
            self.work[next(name for name in names if name not in self.work)] = network, pairs
        self.query_count = len(self.settings) * sum(len(pairs) for _, pairs in self.work.values())

    @property
    def is_whole(self) -> bool:
        return len(self._rows) == self.query_count

    @property
    def rows(self) -> pd.DataFrame:
        """The queries run so far, by network, setting and trip."""
        rows = pd.DataFrame([self._rows[place] for place in sorted(self._rows)], columns=MeasuredQuery._fields)
        return rows.astype({name: kind for name, kind in MeasuredQuery.__annotations__.items() if kind in (int, float)})

    @property
    def even_rows(self) -> pd.DataFrame:
        """Without the trips that only some settings have run, unless a network has no others."""
        rows = self.rows
        is_even = rows.groupby(["network", "trip"]).ms.transform("size") == len(self.settings)
        return rows[is_even | ~is_even.groupby(rows.network).transform("any")]

    def run(self, progress: bool) -> None:
        """Run until all is done or the minutes are over."""
        with tqdm(total=self.query_count, unit="query", disable=not progress, smoothing=0, desc="Compiling") as bar:
            compile_ahead(setting.variant.algorithm for setting in self.settings)
            bar.reset()
            deadline = Deadline(self._seconds)
            units = {}
            for trips in _rounds(max((len(pairs) for _, pairs in self.work.values()), default=0)):
                for place, (name, (network, pairs)) in enumerate(self.work.items()):
                    bar.set_description(name, refresh=False)
                    if name not in units:
                        units[name] = self._warm_up(network, pairs)
                    for (number, setting), trip in itertools.product(enumerate(self.settings), trips):
                        if deadline.has_passed:
                            return
                        if trip < len(pairs):
                            self._rows[place, number, trip] = self._measure(name, setting, trip, units[name])
                            bar.update()

    def _arguments(self, setting: Setting) -> dict[str, Any]:
        asked = {"algorithm": setting.variant.algorithm, "k": setting.k, "theta": setting.theta}
        if self._shared["weight"] is None and "profile" in setting.variant.options:
            asked["weight"] = NOT_GIVEN
        return {**self._shared, **asked, **setting.variant.options}

    def _warm_up(self, network: Network, pairs: Trips) -> float:
        """Have the network's work arrays made, and time its unit."""
        for setting in {setting.variant.name: setting for setting in self.settings}.values():
            brief: dict[str, Any] = self._arguments(setting) | {"time_limit": WARM_UP_SECONDS}
            answer(check_query(network, *pairs[0], **brief))
        sources = [nodes_of(check_end(network, source, "source"))[0] for source, _ in pairs]
        return dijkstra_seconds(network, sources, self._shared["weight"])

    def _measure(self, name: str, setting: Setting, trip: int, unit: float) -> MeasuredQuery:
        network, pairs = self.work[name]
        source, target = pairs[trip]
        arguments = self._arguments(setting)
        started = time.perf_counter()
        result = answer(check_query(network, source, target, **arguments))
        seconds = time.perf_counter() - started
        is_complete = result.status is Status.COMPLETE
        stretches = [route.stretch for route in result.routes]
        return MeasuredQuery(
            name, setting.variant.name, setting.k, setting.theta, trip, source, target,
            status=result.status.value,
            routes=len(result.routes),
            ms=1000 * seconds,
            dijkstra_ms=1000 * unit,
            labels=result.counters.labels,
            candidates=result.counters.candidates,
            relaxed_theta=result.theta,
            excess_pct=100 * (statistics.fmean(stretches) - 1) if is_complete else math.nan,
            tiny_detours=count_tiny_detours(result.routes) if setting.counts_detours else math.nan,
        )  # fmt: skip


def _rounds(count: int) -> Iterator[range]:
    """Single trips at first, so that there soon is something to show."""
    done = 0
    while done < count:
        size = min(MOST_TRIPS_PER_ROUND, 1 + done // 10)
        yield range(done, done + size)
        done += size


def _trips_of(network: Network, trips: int | Trips | Mapping[str, Trips], seed: int) -> Trips:
    if not isinstance(network, Network):
        raise KspwloError(f"Expected a Network but got a {type(network).__name__}; pass it to kspwlo.load() first.")
    if isinstance(trips, Mapping):
        pairs = list(trips.get(network.name, ()))
    else:
        pairs = list(trips) if isinstance(trips, Iterable) else random_trips(network, trips, seed)
    if not pairs:
        raise KspwloError(f"There are no trips for {network.name}; give at least one.")
    return pairs


# The unit in which times compare across machines: one run of Dijkstra's algorithm on the same network.


def dijkstra_seconds(
    network: Network, sources: Sequence[NodeId], weight: Weight = None, runs: int = DIJKSTRA_RUNS
) -> float:
    """The unit D: the median time of one `scipy.sparse.csgraph.dijkstra` over the whole network."""
    matrix = weight_matrix(network, weight)
    seconds = []
    for source in itertools.islice(itertools.cycle(sources), runs):
        index = network.index_of(source)
        started = time.perf_counter()
        dijkstra(matrix, indices=index)
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def weight_matrix(network: Network, weight: Weight = None) -> csr_array:
    arrays = edge_weights(network, weight), network.head, network.forward.start
    return csr_array(tuple(array.copy() for array in arrays), shape=(network.node_count,) * 2)
