"""The answers along the whole θ axis."""

import pickle
import threading
from fractions import Fraction
from types import SimpleNamespace

import oracle
import pytest

import kspwlo
from kspwlo import KspwloError, Result, Status
from kspwlo.result import Counters
from kspwlo.theta_sweep import JUST_BELOW, Sweep
from kspwlo.trips import random_trips


@pytest.mark.parametrize("k", [2, 3, 5])
def test_a_sweep_holds_an_exact_answer_for_every_theta(paper, k):
    graph = [(*paper.edge(edge)[:2], weight) for edge, weight in enumerate(paper.columns["weight"])]
    paths = oracle.simple_paths(graph, "s", "t")
    intervals = kspwlo.sweep(paper, "s", "t", k, resolution=0)
    assert (intervals[0].theta_high, intervals[-1].theta_low, intervals.unknown) == (1, 0, [])
    for theta in [step / 100 for step in range(101)] + [low for low, _, _ in intervals]:
        # Two paths cost 11, so there can be two exact answers. Each route must be optimal given those before.
        routes = [tuple(route.edge_ids.tolist()) for route in intervals.at(theta).routes]
        by_cost = sorted(paths, key=lambda path: (oracle.cost(graph, path), [*routes, path].index(path)))
        assert routes == oracle.greedy(graph, by_cost, k, Fraction(theta).limit_denominator(1000))


def test_without_ties_a_sweep_gives_the_very_routes_of_solve(gothenburg):
    trip = random_trips(gothenburg, 1, seed=4)[0]
    intervals = kspwlo.sweep(gothenburg, *trip, 3, resolution=0.05, time_limit=None)
    assert len(intervals) > 5
    for low, high, result in intervals:
        for theta in (low, (low + high) / 2, high):
            assert result.routes == kspwlo.solve(gothenburg, *trip, 3, theta).routes


def test_a_sweep_marks_what_it_skipped_or_did_not_reach(paper):
    coarse = kspwlo.sweep(paper, "s", "t", 2, resolution=0.7)
    assert coarse.unknown == [(pytest.approx(0.3), 0.75)]
    assert coarse.at(0.5) is None
    stopped = kspwlo.sweep(paper, "s", "t", 2, time_limit=0)
    assert (stopped.unknown, stopped[0].result.status) == ([(0, 1)], "limit")
    with pytest.raises(KspwloError, match="exact algorithm"):
        kspwlo.sweep(paper, "s", "t", 2, algorithm="esx")


def test_a_sweep_out_of_time_does_not_go_on_to_measure_thousands_of_routes(gothenburg, monkeypatch):
    clock = SimpleNamespace(now=0, perf_counter=lambda: clock.now)

    def solve_and_use_up_the_time(*arguments, **options):
        result = kspwlo.solve(*arguments, **options)
        clock.now += 1000
        return result

    monkeypatch.setattr("kspwlo.common.deadline.time", clock)
    monkeypatch.setattr("kspwlo.theta_sweep.solve", solve_and_use_up_the_time)
    first, stopped = kspwlo.sweep(gothenburg, *random_trips(gothenburg, 1)[0], 3000, time_limit=100)
    assert (first.theta_low, first.theta_high, len(first.result.routes), stopped.is_known) == (1, 1, 3000, False)


@pytest.fixture(scope="module")
def trip():
    town = kspwlo.generate_city(150)
    return town, 120, 149


def stopped_after(answers, start):
    cancel, seen = threading.Event(), []

    def note(so_far):
        seen.append(so_far)
        if len(seen) == answers:
            cancel.set()

    return start(time_limit=None, cancel=cancel, progress=note)


def outline(intervals):
    return [(low, high, result.costs) for low, high, result in intervals]


def test_a_finished_sweep_is_what_stepping_down_from_the_top_gives(trip):
    expected, theta = [], 1.0
    while not expected or expected[-1][0] > 0:
        result = kspwlo.solve(*trip, 4, theta)
        expected.append((max(route.overlap for route in result.routes), theta, result.costs))
        theta = expected[-1][0] * JUST_BELOW
    intervals = kspwlo.sweep(*trip, 4, resolution=0, time_limit=None)
    assert len(expected) > 10
    assert (outline(intervals), intervals.can_resume) == (expected, False)


def test_a_finished_sweep_leaves_no_gap_wider_than_its_resolution(trip):
    gaps = kspwlo.sweep(*trip, 8, resolution=0.03, time_limit=None).unknown
    assert 0 < max(high - low for low, high in gaps) <= 0.03


def test_a_stopped_sweep_is_spread_over_the_axis_and_still_in_order(trip):
    stopped = stopped_after(8, lambda **how: kspwlo.sweep(*trip, 8, resolution=0, **how))
    assert max(high - low for low, high in stopped.unknown) <= 1 / 8
    assert [interval.is_known for interval in stopped] == [True] * (len(stopped) - 1) + [False]
    ends = [end for low, high, _ in stopped for end in (high, low)]
    assert (ends, stopped[-1].result.status) == (sorted(ends, reverse=True), "cancelled")


def test_a_sweep_resumed_again_and_again_ends_as_one_that_was_never_stopped(trip):
    first = intervals = pickle.loads(pickle.dumps(kspwlo.sweep(*trip, 4, resolution=0, time_limit=0)))
    rounds = 0
    while intervals.can_resume:
        intervals, rounds = stopped_after(5, intervals.resume), rounds + 1
    assert rounds > 2
    assert outline(intervals) == outline(kspwlo.sweep(*trip, 4, resolution=0, time_limit=None))
    assert (first.unknown, first.can_resume) == ([(0, 1)], True)
    with pytest.raises(KspwloError, match="nothing to resume"):
        Sweep(intervals).resume()


def test_a_near_exact_sweep_has_routes_that_meet_every_theta_and_its_plot_is_labelled(trip):
    intervals = kspwlo.sweep(*trip, 6, algorithm="near-exact", resolution=0, time_limit=None)
    assert intervals.unknown == []
    for low, _, result in intervals:
        assert result.algorithm == "near-exact"
        assert max(route.overlap for route in result.routes) <= low * (1 + 1e-9)
    assert "Near-exact routes, which need not be optimal" in intervals.plot().get_xlabel()


def with_hard_range(monkeypatch, limit, needs):
    """On a made-up clock, searches from θ = 0.4 to 0.6 take `needs` seconds, and the others none."""
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)

    def solve(*question, time_limit, **options):
        real = kspwlo.solve(*question, **options)
        wanted = needs * (0.4 <= real.theta <= 0.6)
        spent = min(wanted, time_limit)
        clock.now += spent
        status, why = (real.status, None) if wanted < time_limit else (Status.LIMIT, "time")
        if wanted and limit == "memory":
            status, why = Status.LIMIT, limit
        paths = [(route.edge_ids, route.cost) for route in real.routes]
        return Result(real.query, real.weights, paths, status, real.theta, Counters(seconds=spent), why)

    monkeypatch.setattr("kspwlo.common.deadline.time", clock)
    monkeypatch.setattr("kspwlo.theta_sweep.solve", solve)


def test_hard_values_of_theta_do_not_take_the_time_of_the_others(trip, monkeypatch):
    with_hard_range(monkeypatch, "time", needs=20)
    stopped = kspwlo.sweep(*trip, 8, time_limit=10)
    wide = [(low, high) for low, high in stopped.unknown if high - low > 0.04]
    assert wide == [(pytest.approx(0.4, abs=0.04), pytest.approx(0.6, abs=0.04))]
    assert (stopped[-1].result.limit, stopped.can_resume) == ("time", True)
    finished = stopped.resume(time_limit=10_000)
    assert max(high - low for low, high in finished.unknown) <= 0.01
    assert (finished[-1].is_known, finished.can_resume) == (True, False)


def test_a_theta_that_runs_out_of_memory_stays_unknown_and_is_not_asked_again(trip, monkeypatch):
    with_hard_range(monkeypatch, "memory", needs=1e-6)
    intervals = kspwlo.sweep(*trip, 8)
    assert (intervals.at(0.5), intervals[-1].result.limit, intervals.can_resume) == (None, "memory", False)
    assert all(high - low < 0.04 for low, high in intervals.unknown if not low < 0.5 < high)
