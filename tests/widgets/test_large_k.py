"""What the explorer does when searches are slow or routes too few."""

import threading

import pytest
from explorer_events import act

import kspwlo
from kspwlo.search.solving import answer
from kspwlo.trips import random_trips
from kspwlo_widgets.explorer.status_line import message

pytestmark = pytest.mark.slow


@pytest.fixture
def held(explore, paper):
    """An explorer whose exact search for four routes is held up after two, and has been called slow."""
    explorer, is_slow, has_two = explore(paper, k=1, algorithms=["exact"]), threading.Event(), threading.Event()

    def held_answer(query, cancel, trace, progress):
        def tell(so_far):
            progress(so_far)
            if (query.algorithm, query.k, len(so_far.routes)) == ("exact", 4, 2):
                cancel.wait()

        return answer(query, cancel, trace, tell)

    explorer.store.searches.answer = held_answer
    explorer.observe(lambda change: is_slow.set(), "slow")
    explorer.observe(lambda change: any(len(r.routes) == 2 for r in change.new.values()) and has_two.set(), "so_far")
    explorer.k = 4
    assert is_slow.wait(120)
    assert has_two.wait(120)
    assert explorer.store.workers.wait(lambda lane: lane == "paint")
    return explorer


def test_a_slow_search_shows_its_routes_so_far_but_they_are_no_result(held):
    assert (held.store.now.shown["exact"].costs, held.results["exact"].costs) == ([8, 10], [8])
    assert len(held.maps.panes[0].routes.lines) == 2
    assert "searching… 2 of 4 so far" in held.side_panel.widget.html
    assert "kspwlo-running-exact" not in held._dom_classes  # which would fade them


@pytest.mark.parametrize("tab", ["compare", "keep", "what-if"])
def test_the_other_tabs_bear_routes_so_far(held, tab):
    held.update(tab=tab, show_search=False, side_by_side=True)
    assert held.store.workers.wait(lambda lane: lane == "paint")
    assert held.error == ""


def test_a_new_question_drops_the_routes_so_far_and_the_offer(held):
    held.k = 3
    assert held.wait()
    assert (held.store.now.shown["exact"].costs, held.so_far, held.slow, message(held.store.now)[1]) == (
        [8, 10, 11],
        {},
        (),
        [],
    )


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_near_exact_takes_the_place_of_a_slow_exact_in_one_click(held, is_cancelled):
    if is_cancelled:
        held.cancel()
        held.wait()
    assert "Use near-exact" in held.status_line.widget.html
    act(held, "near-exact", held.status_line.widget)
    assert list(held.store.now.shown) == list(held.results) == ["near-exact"]
    assert "Near-exact is a heuristic" in message(held.store.now)[0]


def test_get_k_routes_gives_the_exact_routes_at_the_least_theta(explore, paper):
    explorer = explore(paper, k=5, theta=0.3)
    assert message(explorer.store.now)[0] == f"Exact: {explorer.results['exact'].reason.cause}"  # It names no other θ.
    assert 'data-action="raise-theta" data-value="exact"' in explorer.status_line.widget.html
    act(explorer, "raise-theta", explorer.status_line.widget, value="exact")
    least = next(n for n in range(30, 101) if kspwlo.solve(paper, "s", "t", 5, n / 100).status == "complete")
    assert (explorer.theta, explorer.algorithms) == (least / 100, ("k-shortest", "exact"))
    assert explorer.results["exact"].routes == kspwlo.solve(paper, "s", "t", 5, least / 100).routes
    assert (
        message(explorer.store.now)[0] == f"Raised θ from 30 % to {least} %, the least that was found to give 5 routes."
    )


def test_get_k_routes_says_when_near_exact_had_to_stand_in(explore, paper, monkeypatch):
    explorer = explore(paper, k=5, theta=0.3, algorithms=["exact"])
    monkeypatch.setattr("kspwlo.analysis.trials.KERNEL_CALLS_FOR_TRIALS", 1)
    explorer.raise_theta()
    assert explorer.wait()
    assert {name: len(result.routes) for name, result in explorer.results.items()} == {"near-exact": 5}
    assert "Exact was too slow, so this is Near-exact" in message(explorer.store.now)[0]


def test_get_k_routes_shows_what_there_is_when_no_theta_will_do(explore, paper):
    explorer = explore(paper, k=25, theta=0.3)
    explorer.raise_theta()
    assert explorer.wait()
    assert (explorer.theta, len(explorer.results["svp-c"].routes)) == (0.3, 24)
    assert "No θ was found that gives 25 routes" in message(explorer.store.now)[0]


@pytest.mark.parametrize("move_on", [lambda explorer: explorer.update(k=2), lambda explorer: explorer.cancel()])
def test_get_k_routes_leaves_theta_alone_once_the_user_has_moved_on(explore, paper, move_on):
    explorer = explore(paper, k=5, theta=0.3)

    def before_it_can_answer(store):
        explorer.raise_theta()
        assert "Looking for the least θ" in message(store.now)[0]
        move_on(explorer)

    explorer.store.apply(before_it_can_answer)
    assert explorer.wait()
    assert (explorer.theta, explorer.is_raising_theta, explorer.notice) == (0.3, False, "")


def swept(explorer):
    assert explorer.store.workers.wait(lambda lane: True)
    return explorer.store.now.chart.intervals


def test_the_chart_names_its_algorithm_and_takes_near_exact_for_a_large_k(explore, paper):
    explorer = explore(paper, tab="sweep")
    assert swept(explorer)[0].result.algorithm == "exact"
    explorer.k = 10
    assert swept(explorer)[0].result.algorithm == "near-exact"
    assert 'selected="">Near-exact (heuristic)' in explorer.side_panel.widget.html
    act(explorer, "sweep-with", input="exact")
    assert swept(explorer)[0].result.algorithm == "exact"


def test_continue_keeps_what_a_stopped_sweep_had_found(explore, paper, monkeypatch):
    def stopping_at_once(*trip, cancel, progress, **options):
        return kspwlo.sweep(*trip, cancel=cancel, progress=lambda _: cancel.set(), **options)

    monkeypatch.setattr("kspwlo_widgets.explorer.tabs.sweep.sweep", stopping_at_once)
    explorer = explore(paper, tab="sweep", k=2)
    first, _ = swept(explorer)
    assert "Continue" in explorer.side_panel.widget.html
    act(explorer, "continue-sweep")
    assert [result.costs for _, _, result in swept(explorer)] == [[8, 9], [8, 10], [8, 11]]
    assert swept(explorer)[0].result is first.result
    assert "Continue" not in explorer.side_panel.widget.html


def test_keep_going_makes_near_exact_look_closer_each_time(explore, gothenburg):
    source, target = random_trips(gothenburg, 10)[4]
    options = {"near-exact": {"looseness": 1.0}}
    explorer = explore(
        gothenburg, source=source, target=target, k=20, theta=0.1, algorithms="near-exact", options=options
    )
    asked = []

    def noting(query, *rest):
        asked.append(query.options["looseness"])
        return answer(query, *rest)

    explorer.store.searches.answer = noting
    for _ in range(2):
        before = explorer.results["near-exact"]
        assert before.status == "gave-up" and "Keep going" in explorer.status_line.widget.html
        act(explorer, "keep-going", explorer.status_line.widget, value="near-exact")
        assert len(explorer.results["near-exact"].routes) >= len(before.routes)
    assert asked == [0.5, 0.25]
