"""Time algorithms on many trips, and measure their routes. `kspwlo.bench.paper` reruns the paper's evaluation.

It imports `analysis` and `plot`.
"""

from kspwlo.bench.measuring import DIJKSTRA_RUNS, Trips, dijkstra_seconds, weight_matrix
from kspwlo.bench.summary import benchmark, benchmark_trips, summarise

__all__ = ["DIJKSTRA_RUNS", "Trips", "benchmark", "benchmark_trips", "dijkstra_seconds", "summarise", "weight_matrix"]
