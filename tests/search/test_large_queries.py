"""Limits hold for what a search needs before its first step, and a limit that nobody set is not reached in silence."""

import copy
import gc
import io
import sys
import tracemalloc

import numpy as np
import pytest

import kspwlo
from kspwlo import KspwloError, KspwloWarning, Network, TurnCosts
from kspwlo.network import recent
from kspwlo.search import stopping
from kspwlo.search.options import OPTIONS, Query
from kspwlo.trips import random_trips

COSTS = TurnCosts(50, 100, 400)
HARD = {"source": 26690, "target": 7940, "k": 12, "theta": 0.3}


def traced(work):
    """The result, and the bytes that it took at most and holds afterwards."""
    tracemalloc.start()
    try:
        result = work()
        gc.collect()
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    return result, peak, held


def test_ten_stops_in_new_york_are_refused_before_anything_is_built(shared):
    city = kspwlo.load(shared / "networks/new-york.gr.gz")
    nodes = [source for source, _ in random_trips(city, 12)]
    kspwlo.compile_ahead(["exact"])
    limits = {"time_limit": 0.1, "memory_limit": 2**26}
    result, peak, _ = traced(lambda: kspwlo.solve(city, *nodes[:2], via=nodes[2:], turn_costs=COSTS, **limits))
    assert (result.status, result.limit, result.reason.kind) == ("limit", "memory", "too-large-for-stops")
    assert result.reason.facts["needed"] > 2**31
    assert peak < 2**26


def test_stops_keep_within_the_limit_and_leave_nothing_behind(gothenburg):
    nodes = [source for source, _ in random_trips(gothenburg, 12)]
    kspwlo.solve(gothenburg, *nodes[:2], via=nodes[2:3], turn_costs=COSTS)

    def add_stops():
        for count in range(1, 11):
            options = {"via": nodes[2 : 2 + count], "turn_costs": COSTS, "memory_limit": 2**27}
            assert kspwlo.solve(gothenburg, *nodes[:2], k=1, **options).status == "complete"

    _, peak, held = traced(add_stops)
    assert peak < 2**27
    assert held < 2**20


def test_the_graphs_of_many_turn_costs_are_bounded_by_bytes(monkeypatch):
    monkeypatch.setattr(recent, "MOST_BYTES", 2**22)
    city = kspwlo.generate_city(5000, seed=1)
    kspwlo.solve(city, 0, 1, turn_costs=COSTS)

    def vary():
        for back in range(8):
            kspwlo.solve(city, 0, 1, turn_costs=TurnCosts(1, 2, back + 1))

    one_graph = traced(lambda: kspwlo.solve(city, 0, 1, turn_costs=TurnCosts(3, 4, 5)))[2]
    assert traced(vary)[2] < one_graph + recent.MOST_BYTES


def test_the_turns_of_a_huge_hub_are_refused():
    spokes = np.arange(1, 5001)
    hub = np.zeros_like(spokes)
    places = {"x": np.cos(np.arange(5001)), "y": np.sin(np.arange(5001))}
    star = Network(range(5001), np.append(hub, spokes), np.append(spokes, hub), {"w": np.ones(10_000)}, **places)

    def ask():
        with pytest.raises(KspwloError, match="Node 0 alone has 25,000,000") as refusal:
            kspwlo.solve(star, 1, 2, turn_costs=COSTS)
        return refusal.value.kind

    kind, peak, _ = traced(ask)
    assert (kind, peak < 2**23) == ("too-many-turns", True)


def test_a_search_fills_the_memory_that_it_reports(gothenburg):
    kspwlo.compile_ahead(["exact"])
    city = copy.copy(gothenburg)  # without the work arrays that earlier tests have left on it
    result, peak, _ = traced(lambda: kspwlo.solve(city, **HARD | {"k": 20}, memory_limit=2**26))
    assert result.limit == "memory"
    assert 0.8 * 2**26 < peak < 1.1 * 2**26


def test_the_default_memory_limit_warns_and_names_near_exact(gothenburg, monkeypatch, recwarn):
    kspwlo.solve(gothenburg, **HARD, memory_limit=2**16)
    assert not recwarn
    monkeypatch.setattr(Query, "memory_limit", 2**16)
    with pytest.warns(KspwloWarning, match="near-exact") as caught:
        kspwlo.solve(gothenburg, **HARD, memory_limit=2**16)
    assert caught[0].message.kind == "memory-limit"
    assert OPTIONS["memory_limit"].default == 2**30


def test_a_batch_warns_of_the_pairs_that_were_cut_short(gothenburg, tmp_path):
    pairs, hard = [(26690, 7940), (7940, 7940)], {"k": 12, "theta": 0.3, "memory_limit": 2**16}
    with pytest.warns(KspwloWarning, match=r"1 of 2 pairs.*near-exact"):
        kspwlo.solve_many(gothenburg, pairs, **hard)
    with pytest.warns(KspwloWarning, match=r"1 of 2 pairs.*near-exact"):
        kspwlo.batch.solve_to_file(gothenburg, pairs, tmp_path / "out.csv", **hard)


@pytest.mark.parametrize(
    ("is_terminal", "seconds", "has_bar"), [(True, 0, True), (False, 0, False), (True, 1e9, False)]
)
def test_a_long_search_shows_a_bar_to_a_person(paper, monkeypatch, is_terminal, seconds, has_bar):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(stopping, "SECONDS_BEFORE_BAR", seconds)
    kspwlo.solve(paper, "s", "t")
    assert ("of 3 routes" in screen.getvalue()) == has_bar


def test_the_bar_leaves_a_notebook_when_the_search_ends(paper, monkeypatch):
    import tqdm.auto
    import tqdm.notebook

    bars = []

    def notebook_bar(**settings):
        bars.append(tqdm.notebook.tqdm(**settings))
        return bars[-1]

    monkeypatch.setattr(tqdm.auto, "tqdm", notebook_bar)
    monkeypatch.setattr(stopping, "is_watched", lambda: True)
    monkeypatch.setattr(stopping, "SECONDS_BEFORE_BAR", 0)
    kspwlo.solve(paper, "s", "t", k=20, theta=0.1)
    assert [bar.container.comm for bar in bars] == [None]  # A widget that is closed has no comm.
