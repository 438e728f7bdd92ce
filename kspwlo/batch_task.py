"""What one worker does: solve a few pairs, and answer in flat arrays, which are cheap to send and to join."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kspwlo.network import Network
from kspwlo.query import Cancel, solve
from kspwlo.result import Status


class Outcome(NamedTuple):
    """How one pair ended."""

    status: str
    routes: int = 0
    theta: float = np.nan
    reason: str = ""


class Answers(NamedTuple):
    outcomes: list[Outcome]  # per pair
    measures: NDArray[np.float64]  # per route: cost, stretch, overlap and path size
    sizes: NDArray[np.int64]  # per route, how many of `edges` are its
    edges: NDArray[np.int32]
    seconds: float = 0.0

    @classmethod
    def without_routes(cls, outcomes: list[Outcome], seconds: float = 0.0) -> "Answers":
        return cls(outcomes, np.zeros((0, 4)), np.zeros(0, np.int64), np.zeros(0, np.int32), seconds)

    @classmethod
    def joined(cls, parts: Sequence["Answers"]) -> "Answers":
        outcomes, *arrays, seconds = zip(cls.without_routes([]), *parts, strict=True)
        measures, sizes, edges = map(np.concatenate, arrays)
        return cls([outcome for some in outcomes for outcome in some], measures, sizes, edges, sum(seconds))


CANCELLED = Outcome(Status.CANCELLED.value, reason="The batch was cancelled before this pair was searched.")


def solve_task(
    job: tuple[Network, Mapping[str, Any]], nodes: NDArray[np.int32], cancel: Cancel | None = None
) -> Answers:
    """`nodes` has a row of two node numbers per pair, negative for a bad pair."""
    network, settings = job
    started = time.perf_counter()
    outcomes, costs, edges, weights = [], [], [], []
    for source, target in nodes.tolist():
        if source < 0:
            outcomes.append(Outcome(Status.INVALID.value))
            continue
        try:
            result = solve(network, network.nodes[source], network.nodes[target], cancel=cancel, **settings)
            reason = "" if result.status is Status.COMPLETE else result.explain()
        except Exception as error:  # whatever goes wrong with one pair, the others still count
            outcomes.append(Outcome(Status.INVALID.value, reason=f"The search failed: {error!r}"))
            continue
        outcomes.append(Outcome(result.status.value, len(result.routes), result.theta, reason))
        for route in result.routes:
            costs.append(route.cost)
            edges.append(route.edge_ids)
            weights.append(result.weights[route.edge_ids])
    if not edges:
        return Answers.without_routes(outcomes, time.perf_counter() - started)
    sizes, all_edges = np.array([len(route) for route in edges], np.int64), np.concatenate(edges)
    counts = np.array([outcome.routes for outcome in outcomes])
    measures = _measures(counts, np.array(costs), sizes, all_edges, np.concatenate(weights))
    return Answers(outcomes, measures, sizes, all_edges, time.perf_counter() - started)


def _measures(
    counts: NDArray[np.int64],
    costs: NDArray[np.float64],
    sizes: NDArray[np.int64],
    edges: NDArray[np.int32],
    weights: NDArray[np.float64],
) -> NDArray[np.float64]:
    """What `Route` computes, for all routes at once: route by route, it would hold the GIL longer than the search."""
    pair = np.repeat(np.arange(len(counts)), counts)
    owner = np.repeat(np.arange(len(costs)), sizes)
    _, slot, users = np.unique(pair[owner] << 32 | edges, return_inverse=True, return_counts=True)

    def share(part: NDArray[Any], whole: NDArray[Any], otherwise: Any) -> NDArray[np.float64]:
        return np.divide(part, whole, out=np.zeros(len(whole)) + otherwise, where=whole > 0)

    stretch = share(costs, costs[(np.cumsum(counts) - counts)[pair]], np.where(costs > 0, np.inf, 1))
    path_size = share(np.bincount(owner, weights / users[slot]), np.bincount(owner, weights), 1)

    starts = np.concatenate([[0], np.cumsum(sizes)])
    weighted, plain = (sparse.csr_array((values, slot, starts)) for values in (weights, np.ones(len(weights))))
    shared = sparse.tril(weighted @ plain.T, -1)
    overlap = np.zeros(len(costs))
    np.maximum.at(overlap, shared.row, share(shared.data, np.minimum(costs[shared.row], costs[shared.col]), 0))
    return np.column_stack([costs, stretch, np.minimum(overlap, 1), path_size])
