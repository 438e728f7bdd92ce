"""The step numbers and the answers of the class plan in docs/teaching.md, worked out afresh."""

import re
from pathlib import Path

import pytest
from lesson_claims import in_gothenburg, listed, on_paper, told, with_a_longer_last_edge

import kspwlo
from kspwlo_notebooks.exercises import check
from kspwlo_widgets import Stepper
from kspwlo_widgets.explorer.state.opening_trip import candidate_trips

PAGE = (Path(__file__).parents[2] / "docs" / "teaching.md").read_text(encoding="utf-8")
PLAN = PAGE.partition("| Minute |")[2].partition("\n\n")[0]
pytestmark = pytest.mark.slow


def first_step(words, **options):
    """Its number as the stepper shows it, which counts from 1, and its sentence."""
    return next((number, text) for number, text in enumerate(told(**options), 1) if words in text)


def crossing(route):
    names = set(route.network.text["name"][route.edge_ids])
    (name,) = names & {"Älvsborgsbron", "Götaälvbron", "Tingstadstunneln"}
    return name


def test_the_steps():
    number, sentence = first_step("pruned", algorithm="onepass", bounds=False)
    assert f"OnePass to step {number}," in PLAN
    assert "`{}` {},".format(*sentence.partition(":")[0].split(" ", 1)) in PLAN
    number, sentence = first_step("pruned by Lemma 3", algorithm="multipass", bounds=False)
    loser, winner = re.findall(r"s→\S+", sentence)
    assert f"MultiPass to step {number}, where `{winner}` beats `{loser}`" in PLAN
    assert f"ESX to step {first_step('Remove s→n3', algorithm='esx', order='minw')[0]}." in PLAN


def test_the_step_of_svp_draws_both_trees():
    stepper = Stepper("paper-example", "s", "t", algorithm="svp+")
    stepper.step = int(re.search(r"SVP\+ to step (\d+),", PLAN)[1]) - 1
    assert "Tree from the source" in stepper._sketch.html and "Tree to the target" in stepper._sketch.html
    (missed,) = stepper.network.find_edges(("n3", "n4"))
    assert [missed in tree for tree in stepper.frame.marks.values()] == [False, False]


def test_the_answers_on_the_running_example(capsys):
    assert f"| {listed(on_paper(theta=0.3))}. |" in PLAN
    check("2b", re.search(r"\w, \w and \w survive", PLAN)[0])
    assert capsys.readouterr().out.endswith("✓ Right.\n")
    missed = on_paper().routes[1].nodes
    assert f"Both miss `{'→'.join(missed)}`" in PLAN
    assert all(route.nodes != missed for name in ("svp+", "esx") for route in on_paper(algorithm=name).routes)
    paper = kspwlo.load("paper-example")
    assert kspwlo.solve(paper, "s", "n4", k=1).routes[0].nodes[-2] != "n3"
    assert kspwlo.solve(paper, "n3", "t", k=1).routes[0].nodes[1] != "n4"


def test_the_what_if():
    for phrase in with_a_longer_last_edge():
        assert phrase in PLAN


def test_the_answers_in_the_city():
    city = kspwlo.load("gothenburg")
    (trip,) = candidate_trips(city)
    _, second, third = kspwlo.solve(city, *trip, algorithm="k-shortest").routes
    assert f"overlap by {100 * second.overlap:.0f} % and {100 * third.overlap:.0f} %" in PLAN
    usual, strict, disjoint = (kspwlo.solve(city, *trip, theta=theta, time_limit=None) for theta in (0.5, 0.1, 0))
    assert f"from {usual.costs[2] / 1000:.1f} km to {strict.costs[2] / 1000:.1f} km at 10 %" in PLAN
    assert len(disjoint.routes) == 2

    assert f"click {crossing(usual.routes[0])}, the bridge on route 1" in PLAN
    closed = kspwlo.compare(city, *trip, avoid=kspwlo.streets.select(city, name="Älvsborgsbron"), time_limit=None)
    exact, esx = closed["exact"], closed["esx"]
    assert [crossing(route) for route in exact.routes] == ["Götaälvbron"] * 3
    assert f"only {100 * (exact.costs[0] / usual.costs[0] - 1):.0f} % longer" in PLAN
    assert closed["onepass+"].routes == exact.routes and sum(esx.costs) > sum(exact.costs)
    assert [crossing(route) for route in esx.routes].count("Tingstadstunneln") == 2


def test_the_shaded_maps():
    trip = in_gothenburg((57.6894, 11.9629), (57.6762, 11.9162))
    both = kspwlo.compare(*trip, algorithms=["onepass", "multipass"], time_limit=None)
    assert both["onepass"].counters.labels > 10 * both["multipass"].counters.labels
