"""Complete_kSPwLO (section 7.1): raise θ just far enough that some candidates yield k routes.

A greedy pass goes through the candidates by cost and keeps each that is an alternative to those
kept before it. If it ends with fewer than k, nothing changes until θ reaches the least similarity
at which a candidate was rejected. So θ jumps there, and the pass is repeated.
"""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from kspwlo.algorithms import k_shortest
from kspwlo.kernels import DONE, NONE, PAUSED, kernel
from kspwlo.kernels.routes import keep_first, path_cost
from kspwlo.kernels.state import State
from kspwlo.result import Status
from kspwlo.search.measures import TOLERANCE
from kspwlo.search.run import Run
from kspwlo.trace import Step

ROW_CACHE_BYTES = 2**25

# For the place of a candidate, its similarity to each of them. Only the later ones are filled in.
Rows = Callable[[int], NDArray[np.float64]]


def complete_after(run: Run, heuristic: Callable[[], Status]) -> Status:
    """Run a heuristic. If it falls short, relax θ over its candidates, padded with the K shortest paths."""
    if heuristic() is Status.COMPLETE:
        return Status.COMPLETE
    run.chosen, asked = run.paths(), run.theta  # These stand if the search is stopped.

    # Keeping every candidate would slow the usual case, so only now is the heuristic run again to list them.
    run.list_candidates()
    run.candidates.append(run.paths()[0][0])
    run.job["listed"] += 1
    run.advance(_back_to_shortest)
    heuristic()
    pool = _distinct_candidates(run)

    if len(pool) < run.k:
        run.advance(_back_to_shortest)
        run.job["threshold"] = 1 + TOLERANCE
        k_shortest.list_paths(run)
        pool = _distinct_candidates(run) | pool
    relax(run, list(pool.values()), asked)
    return Status.COMPLETE if len(pool) >= run.k else Status.EXHAUSTED


def _distinct_candidates(run: Run) -> dict[bytes, int]:
    longest = run.job["longest"]
    return {
        path.tobytes(): index
        for index, path in enumerate(run.candidates)
        if run.query.max_stretch is None or run.cost_of(path) <= longest
    }


def relax(run: Run, pool: Sequence[int], theta: float) -> None:
    """Choose k of the distinct paths `run.candidates[i] for i in pool`, or all if there are fewer."""
    cost_of = {index: run.cost_of(run.candidates[index]) for index in pool}
    pool = sorted(pool, key=cost_of.__getitem__)
    costs = np.array([cost_of[index] for index in pool])
    similarities_to = similarity_rows(run, [run.candidates[index] for index in pool])
    run.pool = pool
    run.job["candidates"] = len(pool)

    while True:
        kept, closest, similarity = greedy_pass(run, similarities_to, len(pool), theta)
        _record_pass(run, pool, theta, kept, closest, similarity, costs)
        if len(kept) == min(run.k, len(pool)):
            break
        theta = min(1.0, float(np.delete(similarity, kept).min()))
    run.theta = theta
    run.chosen = [(run.candidates[pool[place]], float(costs[place])) for place in kept]


def greedy_pass(
    run: Run, similarities_to: Rows, count: int, theta: float
) -> tuple[list[int], NDArray[np.int64], NDArray[np.float64]]:
    """The candidates kept; and for each candidate, the most similar of those kept before it, and how similar."""
    kept = [0]
    closest, similarity = np.zeros(count, np.int64), np.zeros(count)
    while len(kept) < run.k:
        run.check_stop()
        later = slice(kept[-1] + 1, None)
        to_newest = similarities_to(kept[-1])[later]
        closest[later][to_newest > similarity[later]] = len(kept) - 1
        np.maximum(similarity[later], to_newest, out=similarity[later])
        alternatives = np.flatnonzero(similarity[later] <= theta * (1 + TOLERANCE))
        if len(alternatives) == 0:
            break
        kept.append(later.start + int(alternatives[0]))
    return kept, closest, similarity


def similarity_rows(run: Run, paths: Sequence[NDArray[np.int32]]) -> Rows:
    """A function that gives the similarity of one path to those after it, and remembers it: passes begin alike."""
    edges = np.concatenate([run.measure.streets(path) for path in paths])
    ends = np.cumsum([len(path) for path in paths], dtype=np.int64)
    charge = np.zeros(len(run.weights) * run.query.trip.leg_count)

    @functools.lru_cache(maxsize=ROW_CACHE_BYTES // ends.nbytes)
    def similarities_to(place: int) -> NDArray[np.float64]:
        sums = np.full(len(paths), np.nan)
        sums[: place + 1] = 0
        charged, amounts = run.measure.charges(paths[place])
        charge[charged] = amounts
        run.advance(_sum_per_path, charge, edges, ends, sums)
        charge[charged] = 0
        return run.measure.similarity(sums, run.measure.size_of(paths[place]))

    return similarities_to


@kernel
def _sum_per_path(
    state: State,
    weight: NDArray[np.float64],
    edges: NDArray[np.int32],
    ends: NDArray[np.int64],
    sums: NDArray[np.float64],
) -> int:
    for place, end in enumerate(ends):
        if np.isnan(sums[place]):
            if state.job.fuel <= 0:
                return PAUSED
            path = edges[ends[place - 1] if place > 0 else 0 : end]
            sums[place] = path_cost(weight, path)
            state.job.fuel -= 1 + len(path) // 64
    return DONE


@kernel
def _back_to_shortest(state: State) -> int:
    keep_first(state.routes, 1)
    for place in range(state.routes.table[0].end):
        state.draft[place] = state.routes.uses[place].edge
    return DONE


def _record_pass(
    run: Run,
    pool: Sequence[int],
    theta: float,
    kept: list[int],
    closest: NDArray[np.int64],
    similarity: NDArray[np.float64],
    costs: NDArray[np.float64],
) -> None:
    if not run.record(Step.THETA, NONE, NONE, theta):
        return
    rank_of = {place: rank for rank, place in enumerate(kept)}
    for place in range(kept[-1] + 1 if len(kept) == run.k else len(pool)):
        run.record(Step.CANDIDATE, pool[place], NONE, costs[place])
        if place in rank_of:
            run.record(Step.ROUTE, pool[place], rank_of[place], costs[place])
        else:
            run.record(Step.TOO_SIMILAR, pool[place], closest[place], similarity[place])


# Of some candidates, the k alternatives of least total cost: the paper's k-DPwML (section 2), by branch and bound.


def better_sets(run: Run, costs: NDArray[np.float64], similarities_to: Rows) -> Iterator[list[int]]:
    """Sets of candidates, each larger or else cheaper than the one before, and the last the best.

    `costs` ascend. The first set of k, if the greedy pass has one, is the greedy one.
    """

    @functools.lru_cache(maxsize=1 + 2**25 // len(costs))
    def goes_with(place: int) -> NDArray[np.bool_]:
        return similarities_to(place) <= run.theta * (1 + TOLERANCE)

    best_count, best_total = 0, np.inf
    # Each entry: the candidates chosen, their total, and the later ones that go with all of them.
    stack: list[tuple[list[int], float, NDArray[np.intp]]] = [([], 0.0, np.arange(len(costs)))]
    while stack:
        run.check_stop()
        chosen, total, others = stack.pop()
        if (len(chosen), -total) > (best_count, -best_total):
            best_count, best_total = len(chosen), total
            yield chosen
        cheapest = others[: run.k - len(chosen)]
        if len(cheapest) and (len(chosen) + len(cheapest), -total - costs[cheapest].sum()) > (best_count, -best_total):
            first, rest = int(others[0]), others[1:]
            stack.append((chosen, total, rest))
            is_last = len(chosen) + 1 == run.k
            stack.append(
                ([*chosen, first], total + costs[first], rest[:0] if is_last else rest[goes_with(first)[rest]])
            )
