"""Figures at the widths of a journal's page, and in the user's own figures."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
from figures import drawn, faults, on_the_map, rows, texts
from plans import evacuation

import kspwlo
from kspwlo import export, plot
from kspwlo.bench import benchmark
from kspwlo.bench_plot import plot_benchmark
from kspwlo.display.diagram import diagram_of
from kspwlo.plot.sheet import SCREEN_INCHES
from kspwlo.trips import random_trips

pytestmark = pytest.mark.usefixtures("close_figures")

WIDTHS = (3.3, 6.85, 11)


@pytest.fixture(scope="module")
def plots(gothenburg, paper):
    """Each takes keywords, and gives axes or a figure."""
    trips = random_trips(gothenburg, 30, seed=4)
    figure_24 = kspwlo.compare(gothenburg, *trips[0], trace=1)
    plan = kspwlo.compare(gothenburg, algorithms=["k-shortest", "exact"], **evacuation(gothenburg))
    load = kspwlo.edge_load(gothenburg, kspwlo.solve_many(gothenburg, trips, progress=False))
    helsinki = kspwlo.load("helsinki")
    walk = kspwlo.solve(helsinki, *random_trips(helsinki, 1, seed=2)[0], k=12, theta=0.8, algorithm="esx")
    sweep = kspwlo.sweep(paper, "s", "t", k=5, similarity="natural", max_stretch=3)
    tables = [
        benchmark(paper, ["exact", "esx", "svp+", "k-shortest"], thetas=theta, trips=3, progress=False)
        for theta in ([0.5], [0.3, 0.5, 0.7])
    ]
    long_title = "The ways out of Hisingen that are left to a lorry when both of its bridges are under water"
    return {
        "figure 24": figure_24.plot,
        "search": lambda **more: figure_24.plot(search=True, **more),
        "plan": lambda **more: plan["exact"].plot(bottlenecks=True, title=long_title, **more),
        "plans": lambda **more: plan.plot(bottlenecks=True, title=long_title, **more),
        "twelve walks": walk.plot,
        "diagrams": kspwlo.compare(paper, "s", "t").plot,
        "network": lambda **more: plot.plot_network(helsinki, **more),
        "load": lambda **more: plot.plot_load(gothenburg, load, "shift", **more),
        "nodes": lambda **more: plot.plot_nodes(gothenburg, pd.Series(range(900), gothenburg.nodes[:900]), **more),
        "sweep": sweep.plot,
        "bars": lambda **more: plot_benchmark(tables[0], **more),
        "lines": lambda **more: plot_benchmark(tables[1], **more),
    }


NAMES = [
    "figure 24", "search", "plan", "plans", "twelve walks", "diagrams", "network", "load", "nodes", "sweep", "bars",
    "lines",
]  # fmt: skip


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("name", NAMES)
def test_no_text_touches_other_text_or_leaves_the_figure(plots, name, width):
    figure = plots[name](width=width).figure
    assert figure.get_figwidth() == width
    assert faults(figure) == []
    assert min(text.get_fontsize() for text in texts(figure)) >= 4.5


def test_the_check_finds_both_faults(plots):
    figure = plots["figure 24"](width=6.85)
    figure.text(0.97, 0.5, "too far right")
    figure.axes[0].text(0, 1.02, "on the title", transform=figure.axes[0].transAxes)
    assert {"'too far right' leaves the figure", "'on the title' touches '(a) K-shortest'"} <= set(faults(figure))


@pytest.mark.parametrize("width", WIDTHS)
def test_the_maps_of_figure_24_fill_its_width_and_number_every_route(plots, width):
    figure = plots["figure 24"](width=width)
    for ax in figure.axes:
        assert {"A", "B", "1", "2", "3"} <= set(on_the_map(ax))
    top_row = [ax.bbox for ax in figure.axes if ax.bbox.y1 == figure.axes[0].bbox.y1]
    assert sum(box.width for box in top_row) > 0.93 * figure.bbox.width


def test_type_and_lines_follow_the_width(plots):
    def sizes(width):
        ax = plots["plan"](width=width)
        return texts(ax, "words")[0].get_fontsize(), drawn(ax, "routes")[0].get_linewidth()[0]

    assert (np.array(sizes(3.3)) < sizes(6.85)).all()


@pytest.mark.parametrize("size", [(6.85, 6), (10, 5), (5, 9)])
@pytest.mark.parametrize("name", ["figure 24", "plans", "bars"])
def test_a_given_figure_keeps_its_size(plots, name, size):
    given = plt.figure(figsize=size)
    assert plots[name](figure=given) is given
    assert (tuple(given.get_size_inches()), faults(given)) == (size, [])


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_a_map_stays_in_the_room_of_the_given_axes(plots, layout):
    figure, axes = plt.subplots(2, 2, figsize=(9, 10), layout=layout)
    for ax, name in zip(axes.flat, ["plan", "load", "network", "nodes"], strict=True):
        assert plots[name](ax=ax) is ax
    assert (tuple(figure.get_size_inches()), faults(figure)) == ((9, 10), [])
    for ax in axes.flat:
        room = ax.get_position(original=True).transformed(figure.transFigure).padded(1)
        assert shapely.box(*room.extents).contains(shapely.box(*ax.get_tightbbox().extents))


def test_comparisons_share_a_figure_as_subfigures(plots):
    figure = plt.figure(figsize=(7, 11))
    for part, name in zip(figure.subfigures(2), ["figure 24", "plans"], strict=True):
        plots[name](figure=part)
    assert faults(figure) == []


def test_a_figure_that_is_resized_afterwards_is_laid_out_anew(plots):
    figure = plots["figure 24"]()
    figure.canvas.draw()
    figure.set_size_inches(6.85, 6)
    assert faults(figure) == []


@pytest.mark.parametrize(("width", "message"), [(174, "width, in inches"), ("wide", "width, in inches"), (1, "2")])
def test_a_bad_width_is_refused_and_leaves_no_figure(plots, width, message):
    with pytest.raises(kspwlo.KspwloError, match=message):
        plots["figure 24"](width=width)
    assert plt.get_fignums() == []


def test_a_width_cannot_resize_the_users_figure(plots):
    with pytest.raises(kspwlo.KspwloError, match="keeps its size"):
        plots["plan"](ax=plt.subplot(), width=3.3)


def assert_has_real_fonts(pdf):
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize("name", ["plan", "diagrams", "sweep", "lines"])
def test_a_pdf_has_real_fonts(plots, name):
    file = io.BytesIO()
    plots[name](width=3.3).figure.savefig(file, format="pdf")
    assert_has_real_fonts(file.getvalue())
    assert plt.rcParams["pdf.fonttype"] == 3


def test_a_saved_pdf_has_the_width_that_was_asked_for(paper):
    pdf = export.to_bytes(kspwlo.solve(paper, "s", "t"), "pdf", width=3.3)
    assert_has_real_fonts(pdf)
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(72 * 3.3)


def test_words_on_a_halo_are_text_too(plots):
    file = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        plots["plan"]().figure.savefig(file, format="svg")
    assert ">Surge ×3</text>" in file.getvalue()


def test_shelters_close_together_are_all_lettered(gothenburg):
    shelters = [gothenburg.at(lat=57.70, lon=11.97 + step / 5000) for step in range(5)]
    ax = kspwlo.solve(gothenburg, gothenburg.at(lat=57.71, lon=11.9), shelters).plot(width=3.3)
    assert {"B1", "B2", "B3", "B4", "B5"} <= set(on_the_map(ax))
    assert faults(ax.figure) == []


def test_the_key_names_a_lorrys_bans_only_if_one_is_in_the_picture(gothenburg):
    trip = gothenburg.at(lat=57.6985, lon=11.979), gothenburg.at(lat=57.7, lon=11.981)
    assert rows(kspwlo.solve(gothenburg, *trip, k=1, lorry="rigid").plot(), "key") == []


@pytest.mark.parametrize("added", [[("s", "n5", 1)], [("s", "t", 1), ("t", "s", 2)], [("s", "n5", 1), ("s", "t", 1)]])
def test_an_edge_curves_round_a_node_that_is_not_its_own(paper, added):
    edges = [(*paper.edge(edge)[:2], 1) for edge in range(paper.edge_count)]
    positions = dict(zip(paper.nodes, zip(paper.x, paper.y, strict=True), strict=True))
    diagram = diagram_of(network := kspwlo.Network.from_edges(edges + added, positions=positions))
    for link in diagram.links:
        others = np.delete(diagram.ground.nodes, [network.tail[link.edge], network.head[link.edge]], axis=0)
        assert shapely.LineString(link.points).distance(shapely.multipoints(others)) > 0.045 * np.ptp(paper.x)
        assert (len(link.points) > 2) == (network.edge(link.edge)[:2] in [edge[:2] for edge in added])


@pytest.mark.parametrize("name", ["plan", "plans"])
def test_without_a_width_a_figure_fits_a_small_screen(plots, name):
    figure = plots[name]().figure
    assert figure.get_figheight() <= SCREEN_INCHES and faults(figure) == []
    assert plots[name](width=11).figure.get_figheight() > SCREEN_INCHES
