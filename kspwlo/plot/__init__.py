"""Figures of networks, results and comparisons, with Matplotlib.

Begin with `figures.py`. A figure is a `Sheet` of `Panel`s, which render the scene of `display`. Maps are drawn in the
units of `projection.to_plane`. A route's colour is its rank.
"""

from kspwlo.plot.figures import plot_comparison, plot_network, plot_result
from kspwlo.plot.sweep import plot_sweep
from kspwlo.plot.values import plot_load, plot_nodes

__all__ = ["plot_comparison", "plot_load", "plot_network", "plot_nodes", "plot_result", "plot_sweep"]
