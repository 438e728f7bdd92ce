"""What `solve` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kspwlo.common.deadline import Cancel
from kspwlo.common.digits import told_apart
from kspwlo.errors import Reason
from kspwlo.network import Network
from kspwlo.search.measures import Path
from kspwlo.search.options import Query as Query
from kspwlo.search.route import Route, as_route_set, route_set_of, whole_weights

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from kspwlo.trace import Trace
    from kspwlo.verdict import Verdict


class Status(StrEnum):
    """Why a search ended. Each member equals its text, so you can write `result.status == "gave-up"`.

    Attributes
    ----------
    COMPLETE
        It found k routes.
    EXHAUSTED
        It found fewer, and no further path is an alternative to these.
    GAVE_UP
        It found fewer, because the heuristic ran out of candidates or of its allowance of work. More routes may exist.
    LIMIT
        The time limit or the memory limit stopped it.
    CANCELLED
        You stopped it.
    UNREACHABLE
        No path leads from the source to the target.
    INVALID
        The pair itself is bad, for example because a node is unknown. This occurs only in batches.
    """

    COMPLETE = "complete"
    EXHAUSTED = "exhausted"
    GAVE_UP = "gave-up"
    LIMIT = "limit"
    CANCELLED = "cancelled"
    UNREACHABLE = "unreachable"
    INVALID = "invalid"


@dataclass(frozen=True, slots=True)
class Counters:
    """The work that a search did.

    Attributes
    ----------
    labels
        How many labels, which are paths from the source, it made. Nodes settled by A* count too.
    pruned_by_overlap
        How many it dropped because they already overlap a route by too much (the paper's Lemma 2).
    pruned_by_dominance
        How many it dropped because another at the same node is no longer and overlaps no more (Lemma 3).
    shortest_path_runs
        How many shortest-path searches it ran.
    candidates
        How many whole paths it considered.
    seconds
        How long it took, without the time for compiling.
    """

    labels: int = 0
    pruned_by_overlap: int = 0
    pruned_by_dominance: int = 0
    shortest_path_runs: int = 0
    candidates: int = 0
    seconds: float = 0.0


class Result:
    """The routes that `kspwlo.solve` found for one trip. A notebook shows it as a table.

    Attributes
    ----------
    routes
        A list of `Route`, in order of cost.
    status
        Why the search ended, as a `Status`.
    theta
        The threshold that the routes meet. It is larger than the one asked for if the algorithm had to raise it.
    limit
        Which limit stopped the search, "time" or "memory", or else None.
    counters
        The work that the search did, as `kspwlo.result.Counters`.
    trace
        With `trace=True`, the record of the search, as a `kspwlo.trace.Trace`. Otherwise it is None.
    query
        What was asked, as a `kspwlo.result.Query`.
    """

    _first_flaw = ""  # for `explain`
    _rejected: Mapping[str, int] = MappingProxyType({})  # likewise: how many candidates met each fate
    _reason: Reason | None = None
    _has_read_theta = False  # for `sweep`

    def __init__(
        self,
        query: Query,
        weights: NDArray[np.float64],
        paths: Sequence[Path],
        status: Status,
        theta: float,
        counters: Counters,
        limit: str | None = None,
        trace: "Trace | None" = None,
    ) -> None:
        self.query = query
        self._weights = weights
        route_set = as_route_set(query, weights, paths)
        self.routes = [Route(query, weights, route_set, rank) for rank in range(1, len(paths) + 1)]
        self.status = status
        self.theta = theta
        self.counters = counters
        self.limit = limit
        self.trace = trace

    @property
    def network(self) -> Network:
        """The network that was searched."""
        return self.query.network

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """What each edge cost in this search, by its number. It is infinite where any part of the edge was closed."""
        return whole_weights(self.query, self._weights)

    @property
    def algorithm(self) -> str:
        """The name of the algorithm that found the routes."""
        return self.query.algorithm

    @property
    def costs(self) -> list[float]:
        """A list with the cost of each route, in the unit of the weight."""
        return [route.cost for route in self.routes]

    @cached_property
    def overlap(self) -> NDArray[np.float64]:
        """A square array with the similarity of every pair of routes, and 1 on its diagonal."""
        return route_set_of(self.routes[0]).similarity_matrix() if self.routes else np.eye(0)

    @property
    def reason(self) -> Reason:
        """What `explain` says, as a `kspwlo.errors.Reason` with a `kind` that a program can branch on."""
        return self._find_reason()

    def explain(self, *, cancel: Cancel | None = None) -> str:
        """Say what was found and, if there are fewer than k routes, why and what would help.

        To suggest a θ that gives k routes, it may run a few further searches, within what is left of `time_limit`.

        Parameters
        ----------
        cancel
            A `threading.Event` that stops those searches. The explanation then lacks their suggestion.

        Returns
        -------
        str
            A few sentences.
        """
        return str(self._find_reason(cancel))

    def _find_reason(self, cancel: Cancel | None = None) -> Reason:
        from kspwlo.analysis.explain import explain

        if self._reason is None:
            self._reason = explain(self, cancel)
        return self._reason

    def judge(self, path: "Route | Sequence[Any]") -> "Verdict":
        """Find out why a path from the source to the target is or is not among the routes.

        Parameters
        ----------
        path
            A list of nodes or of `(u, v, key)` edges, or a route of another result. The edge of a spot is given whole.

        Returns
        -------
        kspwlo.verdict.Verdict
            The path's overlap with each route, whether it is an alternative to them, and the reason in words.

        Examples
        --------
        >>> import kspwlo
        >>> kspwlo.solve(kspwlo.load("paper-example"), "s", "t").judge(["s", "n3", "n5", "n4", "t"]).explain()
        'It shares 75 % with route 1, more than θ = 50 %, so it is no alternative.'
        """
        from kspwlo.verdict import judge

        return judge(self, path)

    def to_geodataframe(self) -> "GeoDataFrame":
        """List the routes as a table.

        Returns
        -------
        geopandas.GeoDataFrame
            A row per route, with its cost and other measures, its nodes and edges, and its line in the network's CRS.
        """
        from kspwlo.display.tables import to_geodataframe

        return to_geodataframe(self)

    def plot(self, **options: Any) -> Any:
        """Draw the routes on the network.

        Parameters
        ----------
        **options
            Those of `kspwlo.plot.plot_result`, such as `width` and `title`.

        Returns
        -------
        matplotlib.axes.Axes
            The drawing. Save it with `.figure.savefig("routes.png")`.
        """
        from kspwlo.plot import plot_result

        return plot_result(self, **options)

    def _repr_html_(self) -> str:
        from kspwlo.display.tables import result_html

        return result_html(self)

    def __repr__(self) -> str:
        costs = ", ".join(f"{cost:,.6g}" for cost in self.costs[:10]) + (", ..." if len(self.routes) > 10 else "")
        theta = told_apart(self.theta, [self.query.theta])
        return f"<Result {self.algorithm}: {self.status}, θ = {theta}, costs [{costs}]>"


def searched_weights(result: Result) -> NDArray[np.float64]:
    """Those of the trip's network, which is cut at its spots."""
    return result._weights
