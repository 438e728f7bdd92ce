"""The panels of a figure paint their streets once, and look as if each had painted its own."""

import numpy as np
import pytest
from matplotlib.patches import PathPatch

import kspwlo
from kspwlo.plot import plot_comparison
from kspwlo.plot.pens import Group, Underlay
from kspwlo.trips import random_trips


def pixels_of(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba(), int)


@pytest.mark.parametrize(("dpi", "is_zoomed"), [(100, False), (137, False), (100, True)])
def test_panels_share_the_pixels_of_their_streets(gothenburg, monkeypatch, dpi, is_zoomed):
    results = kspwlo.compare(gothenburg, *random_trips(gothenburg, 1)[0], algorithms=["exact", "svp+", "esx"])
    figure = plot_comparison(results, columns=2)
    pixels_of(figure)
    figure.set_dpi(dpi)
    if is_zoomed:
        figure.axes[1].set_xlim(np.add(figure.axes[1].get_xlim(), 500))
    painted = []
    draw = PathPatch.draw
    monkeypatch.setattr(PathPatch, "draw", lambda patch, on: painted.append(patch.get_gid()) or draw(patch, on))
    shared = pixels_of(figure)
    assert painted.count("built-up") + painted.count("water") == 1 + is_zoomed

    monkeypatch.setattr(Underlay, "draw", Group.draw)
    assert np.abs(shared - pixels_of(figure)).mean() < 0.3
