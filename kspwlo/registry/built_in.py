"""The table of built-in algorithms and their options."""

from dataclasses import replace

from kspwlo.options import MAX_K
from kspwlo.registry.algorithm import Algorithm, Family, Option

_BOUNDS = Option("bounds", True, "Steer towards the target with lower bounds. Off gives the paper's plain order.")
_PLAIN_FIRST = Option("plain_first", True, "Try a short MultiPass before building better bounds.")
_LOOSENESS = Option("looseness", 0.25, "More is quicker, and 0 gives the exact routes.", low=0, high=1)
_ORDER = Option(
    "order",
    "minw",
    "Which edge to remove first: least or most weight (w), stretch (s) or paths through it (p).",
    choices=("minw", "maxw", "mins", "maxs", "minp", "maxp"),
)
_WALK_ROUNDS = Option("rounds", 1000, "How many sets of walks to try.", low=1, high=10**9)
_DRIFT = Option("drift", 0.25, "How strongly a walk is drawn to the target; 0 is a uniform walk.", low=0, high=1000)
_PENALTY = Option("penalty", 0.1, "The share of its weight that an edge gains with each use.", low=0.001, high=1000)
_SHORT_DETOUR = Option("detour", 0.25, "The longest detour, as a share of the shortest route.", low=0, high=1000)
_LOCAL_OPTIMALITY = Option(
    "local_optimality", 0.25, "Every piece up to this share of a route must be a shortest path.", low=0, high=1
)
_FEW_PATHS = Option("few_paths", 1000, "With up to this many paths, all are candidates.", low=0, high=MAX_K - 1)
_SPREAD = Option("spread", 1.0, "The standard deviation of the logarithm of an edge's factor.", low=0, high=10)


def _rounds(default: int, tries: str) -> Option:
    return Option("rounds", default, f"How many {tries} in a row may fail before giving up.", low=1, high=10**9)


BUILT_IN: dict[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm(
            "exact", "Exact", Family.EXACT,
            "The optimal routes, by a search whose lower bounds know the overlap limits.",
            "exact.guided", (_PLAIN_FIRST,),
        ),
        Algorithm(
            "multipass", "MultiPass", Family.EXACT,
            "One search per route, dropping paths that overlap too much or are dominated.",
            "multipass", (_BOUNDS,),
        ),
        Algorithm(
            "onepass", "OnePass", Family.EXACT,
            "A single search for all routes, dropping only paths that overlap too much.",
            "onepass", (_BOUNDS,),
        ),
        Algorithm(
            "bsl", "BSL", Family.EXACT,
            "Lists all paths by length and keeps those that are different enough.",
            "bsl",
        ),
        Algorithm(
            "findkspd", "FindKSPD", Family.EXACT,
            "Lists paths by length, skipping whole branches that already overlap too much.",
            "findkspd",
        ),
        Algorithm(
            "near-exact", "Near-exact", Family.HEURISTIC,
            "The exact search, made to drop paths that are nearly as good as others. Quick for a large k.",
            "near_exact", (_LOOSENESS, _PLAIN_FIRST),
        ),
        Algorithm(
            "onepass+", "OnePass+", Family.HEURISTIC,
            "A single search with both of MultiPass's rules; it may drop a path that it needs later.",
            "onepass_plus", (_BOUNDS,),
        ),
        Algorithm(
            "svp+", "SVP+", Family.HEURISTIC,
            "Tries only routes that go the shortest way to one node and the shortest way on.",
            "svp_plus",
        ),
        Algorithm(
            "esx", "ESX", Family.HEURISTIC,
            "Removes edges of earlier routes until the shortest path is different enough.",
            "esx", (_ORDER,),
        ),
        Algorithm(
            "svp-c", "SVP-C", Family.COMPLETE,
            "SVP+, then raises θ until its candidates yield k routes.",
            "svp_complete",
        ),
        Algorithm(
            "esx-c", "ESX-C", Family.COMPLETE,
            "ESX, then raises θ until its candidates yield k routes.",
            "esx_complete", (_ORDER,),
        ),
        Algorithm(
            "penalty", "Penalty", Family.NAVIGATION,
            "Makes the edges of each route found dearer, and searches again.",
            "penalty", (_PENALTY, _rounds(50, "searches")),
        ),
        Algorithm(
            "plateau", "Plateau", Family.NAVIGATION,
            "Prefers routes with a long stretch on which the trees from both ends agree.",
            "plateau",
        ),
        Algorithm(
            "k-shortest", "K-shortest", Family.BASELINE,
            "The k shortest simple paths, however alike they are (Yen). Ignores θ.",
            "k_shortest", ignores_theta=True,
        ),
        Algorithm(
            "random-walk", "Random walk", Family.BASELINE,
            "The shortest path and the best of many sets of random walks.",
            "random_walk", (_WALK_ROUNDS, _DRIFT), uses_seed=True,
        ),
        Algorithm(
            "admissible", "Admissible", Family.NAVIGATION,
            "Single-via paths that are not much longer and make no needless local detour.",
            "rivals.admissible", (_SHORT_DETOUR, _LOCAL_OPTIMALITY),
        ),
        Algorithm(
            "jeong", "Jeong", Family.RELATED,
            "Takes the deviation that is least like the routes so far, within a length limit.",
            "rivals.jeong", (replace(_SHORT_DETOUR, default=0.5), _rounds(20, "deviations")),
        ),
        Algorithm(
            "min-total", "Min-total", Family.RELATED,
            "The k routes of least total cost among many candidates. It may leave out the shortest.",
            "rivals.min_total", (_FEW_PATHS,),
        ),
        Algorithm(
            "bfs-le", "BFS-LE", Family.ROUTE_CHOICE,
            "Link elimination: closes one edge of a route, then two, and so on, breadth first.",
            "rivals.link_elimination", (_rounds(200, "searches"),), uses_seed=True,
        ),
        Algorithm(
            "random-weights", "Random weights", Family.ROUTE_CHOICE,
            "Multiplies every weight by a random factor, and searches again.",
            "rivals.random_weights", (_SPREAD, _rounds(50, "searches")), uses_seed=True,
        ),
    )
}  # fmt: skip

FIGURE_24 = ("k-shortest", "exact", "random-walk", "onepass+", "svp+", "esx")
