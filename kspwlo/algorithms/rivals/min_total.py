"""The k alternatives of least total cost: Liu et al.'s k-DPwML, as the paper's section 2 defines it.

The problem is strongly NP-hard, so it is solved exactly over a set of candidates: the routes of `exact` and the
single-via paths, or all paths where there are few. More routes count for more than a lower total. The shortest path
may be left out, which a registered generator cannot do, so this works on the `Run` itself.
"""

import math

import numpy as np

from kspwlo.algorithms import k_shortest
from kspwlo.algorithms.exact import guided
from kspwlo.algorithms.relaxation import better_sets, similarity_rows
from kspwlo.result import Status
from kspwlo.search.measures import TOLERANCE, Path
from kspwlo.search.plain import Search
from kspwlo.search.route import course_of
from kspwlo.search.run import Run


def search(run: Run, few_paths: int) -> Status:
    run.candidate_room.promise()
    is_complete = guided.search(run) is Status.COMPLETE
    run.chosen = best = run.paths()  # These stand if the search is stopped.
    if run.k > 1 and run.job["threshold"] < 1:
        # A path that costs more than this is in no better set, even if all others were as short as can be.
        longest = _total(best) - (run.k - 1) * best[0][1] if is_complete else math.inf
        pool = _candidates(run, longest, few_paths)
        rows = similarity_rows(run, [edges for edges, _ in pool])
        for places in better_sets(run, np.array([cost for _, cost in pool]), rows):
            chosen = [pool[place] for place in places]
            if (len(chosen), -_total(chosen) * (1 + TOLERANCE)) > (len(best), -_total(best)):
                run.chosen = best = chosen
        run.record_routes(best)
    return Status.COMPLETE if len(best) == run.k else Status.GAVE_UP


def _candidates(run: Run, longest: float, few_paths: int) -> list[Path]:
    """In order of cost."""
    listed = run.aside(k_shortest.search, longest, algorithm="k-shortest", k=few_paths + 1, similarity="paper")
    pool = {edges.tobytes(): (edges, cost) for edges, cost in run.paths()}
    for route in listed.routes if listed.status is Status.EXHAUSTED else Search(run).via_paths(longest):
        edges = course_of(route).edges
        pool.setdefault(edges.tobytes(), (edges, route.cost))
        run.candidate_room.count_path(len(edges))
    run.job["candidates"] = len(pool)
    return sorted(pool.values(), key=lambda path: path[1])


def _total(paths: list[Path]) -> float:
    return sum(cost for _, cost in paths)
