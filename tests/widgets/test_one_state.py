"""The explorer has one state: observers may wait, late work changes nothing, and no view mixes two questions."""

import dataclasses
import queue
import random
import re
import threading
from pathlib import Path

import pytest
from explorer_events import act
from traitlets import TraitError, link

import kspwlo
import kspwlo_widgets
from kspwlo import KspwloError
from kspwlo.search.options import PROBLEM, values_of
from kspwlo.search.solving import answer
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer import view
from kspwlo_widgets.explorer.state import QUESTION, Snapshot
from kspwlo_widgets.explorer.state.searches import Pace
from kspwlo_widgets.explorer.state.snapshot import TABS
from kspwlo_widgets.explorer.tabs.loading import open_later
from kspwlo_widgets.explorer.tabs.own_route import current_own_route
from kspwlo_widgets.explorer.trip import choose

PATIENCE = 120


def test_the_shape_that_contributing_describes():
    assert len([kind for kind in Explorer.__mro__[1:] if kind.__module__.startswith("kspwlo")]) <= 2
    sources = Path(kspwlo_widgets.__file__).parent.glob("explorer/**/*.py")
    locking = [path.name for path in sources if re.search(r"Lock\(|Condition\(|\._?lock\b", path.read_text("utf-8"))]
    assert sorted(locking) == ["painter.py", "searches.py", "store.py", "workers.py"]
    assert set(QUESTION) <= {field.name for field in dataclasses.fields(Snapshot)} & set(Explorer.class_trait_names())


@pytest.mark.parametrize("trait", ["theta", "results", "running"])
def test_an_observer_can_wait(explore, paper, trait):
    explorer, seen = explore(paper), queue.SimpleQueue()
    explorer.observe(lambda _: seen.put((explorer.wait(PATIENCE), explorer.results["exact"].costs)), trait)
    explorer.theta = 0.3
    assert seen.get(timeout=PATIENCE) == (True, kspwlo.solve(paper, "s", "t", theta=0.3).costs)


def test_an_observer_of_the_results_can_ask_again_and_wait(explore, paper):
    explorer, seen = explore(paper, algorithms=["exact"]), queue.SimpleQueue()

    def ask_again(_):
        if explorer.k == 2:
            explorer.k = 4
            seen.put((explorer.wait(PATIENCE), len(explorer.results["exact"].routes)))

    explorer.observe(ask_again, "results")
    explorer.k = 2
    assert seen.get(timeout=PATIENCE) == (True, 4)


def test_the_traits_behave_as_traits(explore, paper):
    one, other = explore(paper), explore(paper)
    link((one, "theta"), (other, "theta"))
    other.theta = 0.2
    assert (one.theta, one.toolbar.theta.value) == (0.2, 0.2)
    with one.hold_trait_notifications():
        one.k, one.theta = 2, 0.4
    assert one.wait()
    assert (other.theta, one.results["exact"].query.k) == (0.4, 2)
    for name, value in {"tab": "secret", "projector": "yes", "results": {}, "network": "paper-example"}.items():
        with pytest.raises(TraitError, match=name):
            setattr(one, name, value)


def test_the_order_of_settings_does_not_matter(explore, paper, gothenburg):
    settings = {"source": "n1", "tool": "close", "tab": "what-if", "side_by_side": True, "network": paper}
    for order in (settings, dict(reversed(settings.items()))):
        explorer = explore(gothenburg)
        explorer.update(**order)
        assert {name: getattr(explorer, name) for name in settings} == settings


@pytest.mark.parametrize("meanwhile", ["scenario", "load", "cancel"])
@pytest.mark.parametrize("fails", [False, True])
def test_a_download_that_ends_late_changes_nothing(explore, paper, gothenburg, meanwhile, fails):
    saved = explore(paper, k=2, source="n1").to_scenario().encode()
    explorer, has_begun, may_end = explore(paper), threading.Event(), threading.Event()

    def fetch(progress, cancel):
        has_begun.set()
        may_end.wait()
        progress("Nearly there…")
        if fails:
            raise KspwloError("The server went away.")
        return gothenburg, "gothenburg"

    explorer.store.apply(open_later, "Downloading…", fetch)
    assert has_begun.wait(PATIENCE)
    if meanwhile == "scenario":
        for step in ("begin", "chunk", "end"):
            event = {"action": "open-scenario", "step": step, "total": len(saved), "name": "a.json"}
            explorer.side_panel.widget._handle_custom_msg(event, [saved])
        assert (explorer.k, explorer.source) == (2, "n1")
    elif meanwhile == "load":
        explorer.load("helsinki-drive")
    else:
        explorer.cancel()
    network = explorer.network
    may_end.set()
    assert explorer.wait()
    assert (explorer.network, explorer.progress, explorer.error) == (network, "", "")


def problem_of(query):
    return query.network, query.source, query.target, values_of(query, PROBLEM)


@pytest.mark.parametrize("seed", range(4))
def test_no_view_mixes_two_questions_whatever_comes_late(explore, paper, seed):
    chance, names = random.Random(seed), ["k-shortest", "exact", "esx", "svp+"]
    explorer = explore(paper, algorithms=names)
    store, gates, snapshots, is_open = explorer.store, [], [], threading.Event()

    def late(query, cancel, trace, progress):
        """It ignores the cancel flag, so that answers to old questions do arrive."""
        result = answer(query, None, trace, progress)
        gates.append(gate := threading.Event())
        if not is_open.is_set():
            gate.wait()
        return result

    def let_one_through():
        if gates:
            gates.pop(chance.randrange(len(gates))).set()

    def record():
        snapshots.append(store.now)
        repaint()

    store.searches.answer, store.searches.pace = late, Pace(before_drawing=chance.choice([0, 600]))
    repaint, store.on_change = store.on_change, record
    actions = [
        lambda: explorer.update(theta=chance.choice([0.1, 0.3, 0.5, 0.9, 7])),
        lambda: explorer.update(k=chance.randint(1, 4)),
        lambda: explorer.update(**{chance.choice(["source", "target"]): chance.choice(paper.nodes)}),
        lambda: explorer.store.apply(choose, chance.choice(names), chance.random() < 0.7),
        lambda: explorer.update(waypoints=chance.choice([(), ["n1"], ["n4"]])),
        lambda: explorer.update(tab=chance.choice(TABS), side_by_side=chance.random() < 0.2),
        lambda: explorer.update(is_dragging=chance.random() < 0.3),
        lambda: explorer.close_street(paper.edge(chance.randrange(paper.edge_count))),
        lambda: explorer.keep_going(chance.choice(names)),
        explorer.undo,
        explorer.cancel,
    ]
    try:
        for _ in range(150):
            chance.choice(actions)()
            for _ in range(chance.randrange(5)):
                let_one_through()
                explorer.wait(0.001)
    finally:
        is_open.set()
        while gates:
            let_one_through()
    explorer.update(source="s", target="t", theta=0.45, is_dragging=False, algorithms=names, avoid=())
    assert explorer.wait(PATIENCE)
    assert explorer.error == ""
    assert explorer.results["exact"].costs == kspwlo.solve(paper, "s", "t", explorer.k, 0.45).costs

    assert any(state.answers.is_stale for state in snapshots)
    for state in snapshots:
        for results in (state.shown, state.results):
            problems = [problem_of(result.query) for result in results.values()]
            assert problems == problems[:1] * len(problems)
        if state.question and not state.answers.is_stale:
            assert all(problem_of(result.query) == problem_of(state.question) for result in state.shown.values())
        if state.tab == "sweep" and state.chart:
            assert problem_of(state.chart.query) == problem_of(dataclasses.replace(state.question, theta=1.0))
        if own := current_own_route(state):
            assert own.result in state.shown.values()


def test_an_algorithm_that_fails_leaves_the_others_routes(explore, paper):
    kspwlo.register("broken", lambda search: 1 / 0)
    explorer = explore(paper, algorithms=["broken", "exact"])
    assert not explorer.wait()
    assert (list(explorer.results), "ZeroDivisionError" in explorer.error) == (["exact"], True)
    kspwlo.register("broken", lambda search: [])
    assert explorer.wait()
    act(explorer, "tab", value="compare")
    assert (list(explorer.results), explorer.error) == (["broken", "exact"], "")


def test_no_view_changes_the_state():
    changing = re.compile(r"store\.(change|apply|act|start|stop)\b")
    views = list(Path(view.__file__).parent.glob("*.py"))
    assert len(views) > 5 and [file.name for file in views if changing.search(file.read_text(encoding="utf-8"))] == []
