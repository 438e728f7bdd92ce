"""BSL, the baseline (section 4.2): list all simple paths by cost, and keep each that is an alternative.

It is exact and needs no new idea, but on a road network very many paths are nearly the same.
"""

from kspwlo.algorithms.k_shortest import list_paths
from kspwlo.result import Status
from kspwlo.search.run import Run


def search(run: Run) -> Status:
    return list_paths(run)


# FindKSPD (Liu et al.): BSL with two lower bounds on the paths that begin with a deviation.
#
# It is built from the description of those bounds in section 4.2 of the kSPwLO paper, not from Liu et
# al.'s text or code. The first bound is the deviation's cost plus its distance in the reverse
# shortest-path tree. The second follows from the similarity. That divides by the shorter route, which
# is the one found earlier, so no detour can dilute what is already shared: the bound is infinite for a
# deviation above θ, and all paths that begin with it are skipped.


def search_with_bounds(run: Run) -> Status:
    return list_paths(run, drops_overlapping=True)
