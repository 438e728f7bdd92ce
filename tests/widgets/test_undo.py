"""One Undo takes back whatever the user last did to the question."""

import pytest
import shapely
from explorer_events import act, click

import kspwlo
from kspwlo import Network
from kspwlo.search.registry import FIGURE_24
from kspwlo_widgets import Explorer
from kspwlo_widgets.explorer.state import QUESTION, history
from kspwlo_widgets.explorer.status_line import message
from kspwlo_widgets.maps.frame import MapFrame, to_location

FLOOD = shapely.box(11.925, 57.704, 11.945, 57.715)


def work(explorer):
    return {name: getattr(explorer, name) for name in ("network", "network_source", "waypoints", *QUESTION)}


def undo(explorer):
    act(explorer, "undo", explorer.status_line.widget)


def steps(explorer):
    return len(explorer.store.now.undo_steps)


def end_by_name(explorer):
    act(explorer, "search", explorer.maps.corner, form={"name": "Mariagatan"})
    act(explorer, "found", explorer.maps.corner, value="target 0")


def open_a_scenario(explorer):
    other = Explorer("paper-example", k=5)
    saved = other.to_scenario().encode()
    other.close()
    for step in ("begin", "chunk", "end"):
        act(explorer, "open-scenario", step=step, total=len(saved), name="a.json", buffers=[saved])


def click_a_new_trip(explorer):
    for node in explorer.results["exact"].routes[0].nodes[8:20:11]:
        click(explorer, node)


DEEDS = {
    "a target by its name": end_by_name,
    "Random trip": lambda explorer: act(explorer, "random"),
    "Swap": lambda explorer: act(explorer, "swap"),
    "the cross of a pin": lambda explorer: act(explorer, "remove-pin", explorer.page, pin="B2"),
    "a stray click": lambda explorer: click(explorer, explorer.results["exact"].routes[0].nodes[12]),
    "two clicks": click_a_new_trip,
    "k": lambda explorer: setattr(explorer.toolbar.k, "value", 2),
    "theta": lambda explorer: act(explorer, "theta", explorer.toolbar.theta_field, input="70"),
    "an algorithm": lambda explorer: act(explorer, "choose", value="esx", input=True),
    "its option": lambda explorer: act(explorer, "option", value="esx order", input="mins"),
    "Real routes": lambda explorer: act(explorer, "realism", value="real"),
    "a lorry": lambda explorer: act(explorer, "usual-lorry", input="rigid"),
    "a limit": lambda explorer: act(explorer, "at-most", value="length", input="30"),
    "motorways": lambda explorer: act(explorer, "avoid", value="motorways", input=True),
    "Reset all": lambda explorer: act(explorer, "reset"),
    "a point of one's own": lambda explorer: explorer.update(waypoints=explorer.results["exact"].routes[0].nodes[5:6]),
    "another city": lambda explorer: setattr(explorer.toolbar.city, "value", "helsinki"),
    "a scenario": open_a_scenario,
}


@pytest.mark.slow
@pytest.mark.parametrize("deed", DEEDS)
def test_one_undo_takes_back_what_was_last_done_and_the_next_the_flood(explore, gothenburg, deed):
    shelters = [gothenburg.nearest(lat=57.69, lon=lon) for lon in (11.93, 11.95, 11.97)]
    explorer = explore(gothenburg, target=shelters)
    explorer.add_area(FLOOD)
    explorer.wait()
    before, answer = work(explorer), explorer.results["exact"]
    DEEDS[deed](explorer)
    explorer.wait()
    assert (explorer.error, work(explorer) == before) == ("", False)
    undo(explorer)
    assert (work(explorer), explorer.error) == (before, "")
    assert explorer.results["exact"] is answer  # Nothing is searched again.
    undo(explorer)
    assert (work(explorer), steps(explorer)) == (before | {"areas": ()}, 0)


@pytest.mark.slow
def test_what_the_explorer_does_by_itself_is_no_step(explore):
    explorer = explore("helsinki-drive")
    assert steps(explorer) == 0
    assert steps(explore(explorer.to_scenario(), maker=Explorer.from_scenario)) == 0
    explorer.k = 2
    explorer.update(side_by_side=True, projector=True)
    undo(explorer)
    assert (explorer.k, explorer.algorithms, steps(explorer)) == (3, FIGURE_24, 0)


def test_an_observer_that_answers_a_change_does_not_keep_it_from_being_undone(explore, paper):
    explorer = explore(paper)
    explorer.observe(lambda change: setattr(explorer, "k", round(10 * change.new)), "theta")
    explorer.theta = 0.2
    explorer.undo()
    assert (explorer.theta, explorer.k, steps(explorer)) == (0.5, 5, 0)


def test_each_drag_is_one_step_and_one_that_springs_back_is_none(explore, paper):
    explorer = explore(paper)
    clicks, frame = explorer.maps.clicks, MapFrame.of(paper)
    for nodes in (["n4", "n2", "n1"], ["n4", "n5"], ["n2", "s"]):
        for node in nodes:
            clicks.drag("target", to_location(frame.position(node)), 12)
        clicks.drop("target", to_location(frame.position(nodes[-1])), 12)
    assert [explorer.undo() or explorer.target for _ in range(3)] == ["n1", "t", "t"]


def test_each_slide_is_one_step_though_its_last_value_comes_late(explore, paper):
    explorer = explore(paper)
    for *values, late in ([0.4, 0.3, 0.2], [0.6, 0.7], [0.8, 0.7]):
        act(explorer, "grab", explorer.page)
        for value in values:
            explorer.toolbar.theta.value = value
        act(explorer, "let-go", explorer.page)
        explorer.toolbar.theta.value = late
    assert [explorer.undo() or explorer.toolbar.theta.value for _ in range(3)] == [0.2, 0.5, 0.5]


def test_a_double_click_for_the_target_leaves_the_source_and_its_step(explore, paper):
    explorer = explore(paper)
    click(explorer, "n1")
    for kind in ("click", "click", "dblclick"):
        click(explorer, "n4", kind)
    assert (explorer.source, explorer.target, steps(explorer)) == ("n1", None, 1)


def test_the_button_and_the_status_line_say_what_is_taken_back(explore, paper):
    explorer = explore(paper)
    explorer.theta = 0.6
    explorer.wait()
    assert "Take back the change of θ" in explorer.status_line.widget.html
    undo(explorer)
    assert message(explorer.store.now)[0] == "Took back the change of θ."


def test_the_view_comes_back_if_the_step_moved_it(explore, paper):
    explorer = explore(paper)
    explorer.maps.hub.set_state({"south": 0.01, "west": 0.01, "north": 0.02, "east": 0.03})
    explorer.random_trip(1)
    explorer.wait()
    undo(explorer)
    assert explorer.maps.hub.center == pytest.approx([0.015, 0.02], abs=1e-5)


def test_a_long_session_keeps_few_networks_and_answers(explore, paper):
    explorer = explore(paper, algorithms=["exact"])
    for seed in range(history.MOST_STEPS + 9):
        explorer.seed = seed + 1
        explorer.wait()
    assert steps(explorer) == history.MOST_STEPS
    assert sum(bool(step.answers) for step in explorer.store.now.undo_steps) == 5
    for cost in range(1, 9):
        explorer.network = Network.from_edges([("s", "t", cost)])
    for _ in range(9):
        undo(explorer)
    assert explorer.results["exact"].costs == kspwlo.solve(explorer.network, "s", "t").costs == [3]
