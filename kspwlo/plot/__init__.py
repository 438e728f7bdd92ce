"""Figures of networks, results and comparisons, with Matplotlib.

Maps are drawn in the units of `projection.to_plane`. A route's colour is its rank.
"""

from kspwlo.plot.figures import plot_comparison, plot_network, plot_result
from kspwlo.plot.load import plot_load
from kspwlo.plot.nodes import plot_nodes
from kspwlo.plot.sweep import plot_sweep

__all__ = ["plot_comparison", "plot_load", "plot_network", "plot_nodes", "plot_result", "plot_sweep"]
