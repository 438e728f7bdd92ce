"""Alternative routes: k shortest paths with limited overlap.

>>> import kspwlo
>>> kspwlo.solve(kspwlo.load("paper-example"), "s", "t", k=3, theta=0.5).costs
[8.0, 10.0, 11.0]
"""

import importlib
from typing import TYPE_CHECKING, Any

from kspwlo.area import Area
from kspwlo.comparison import Comparison, compare
from kspwlo.errors import KspwloError, KspwloWarning
from kspwlo.legal.lorry import Lorry
from kspwlo.legal.turn_costs import TurnCosts
from kspwlo.measures import Similarity
from kspwlo.network import Network
from kspwlo.query import solve
from kspwlo.registry import ALGORITHMS, register
from kspwlo.result import Result, Status
from kspwlo.route import Route
from kspwlo.spot import Spot

if TYPE_CHECKING:
    from kspwlo.batch import solve_many
    from kspwlo.batch.street_load import edge_load
    from kspwlo.completion import complete, select
    from kspwlo.downloading.city import download
    from kspwlo.downloading.places import find_places
    from kspwlo.geo.synthetic import generate_city
    from kspwlo.loading import load
    from kspwlo.search.compilation import compile_ahead
    from kspwlo.theta_sweep import sweep
    from kspwlo.weak_points import bottlenecks, least_overlap

__version__ = "0.2.0"

__all__ = [
    "ALGORITHMS",
    "Area",
    "Comparison",
    "KspwloError",
    "KspwloWarning",
    "Lorry",
    "Network",
    "Result",
    "Route",
    "Similarity",
    "Spot",
    "Status",
    "TurnCosts",
    "bottlenecks",
    "compare",
    "compile_ahead",
    "complete",
    "download",
    "edge_load",
    "find_places",
    "generate_city",
    "least_overlap",
    "load",
    "register",
    "select",
    "solve",
    "solve_many",
    "sweep",
]

# These pull in pandas, the geo libraries or Numba, so they load on first use.
_MODULE_OF = {
    "bottlenecks": "weak_points",
    "compile_ahead": "search.compilation",
    "complete": "completion",
    "download": "downloading.city",
    "edge_load": "batch.street_load",
    "find_places": "downloading.places",
    "generate_city": "geo.synthetic",
    "least_overlap": "weak_points",
    "load": "loading",
    "select": "completion",
    "solve_many": "batch",
    "sweep": "theta_sweep",
}
_PUBLIC_MODULES = (
    "batch", "bench", "bench_plot", "catalogue", "cityfile", "export", "plot", "scenario", "streets", "theta_sweep",
    "trace", "trips", "verdict",
)  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _PUBLIC_MODULES:
            return importlib.import_module(f"kspwlo.{name}")
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'kspwlo' has no attribute {name!r}")
        return getattr(importlib.import_module(f"kspwlo.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_PUBLIC_MODULES, "__version__"]
