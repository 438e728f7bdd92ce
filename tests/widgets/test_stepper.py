"""The stepper through its traits: what it says must be what the kernel did."""

import re

import pytest
from hypothesis import given, settings
from ipywidgets.widgets.widget import _instances as open_widgets
from notation import network_of
from random_queries import queries

import kspwlo
from kspwlo.display import captions
from kspwlo_widgets import Stepper
from kspwlo_widgets.stepper.recording import REPLAYS


def sentences(stepper):
    return [frame.sentence for frame in stepper.frames]


def taken(stepper):
    return [frame.sentence.split()[0] for frame in stepper.frames if frame.line == "take"]


def assert_tells_the_result(stepper):
    routes = tuple(tuple(route.edge_ids.tolist()) for route in stepper.result.routes)
    assert {frame.line for frame in stepper.frames} <= REPLAYS[stepper.algorithm].PSEUDOCODE.keys()
    assert stepper.frames[-1].routes == routes
    assert stepper.frames[-1].sentence == stepper.result.explain()
    found = [frame.path for frame in stepper.frames if frame.finds_route]
    if found:  # Ties in cost may swap two routes when the result is sorted.
        assert sorted(found[-len(routes) :]) == sorted(routes)


def test_without_bounds_multipass_keeps_the_order_of_the_papers_example(paper):
    stepper = Stepper(paper, "s", "t", bounds=False)
    assert taken(stepper)[:5] == ["s", "s→n3", "s→n2", "s→n3→n1", "s→n1"]
    assert "s→n3→n5 shares 6 of route 1's 8: 0.75 > θ, pruned by Lemma 2." in sentences(stepper)
    assert (
        "s→n1→n3 is pruned by Lemma 3: s→n2→n3 got there first, is no longer (7 ≤ 8) and shares no more with any route."
        in sentences(stepper)
    )
    queue = next(frame.table for frame in stepper.frames if frame.sentence.startswith("s→n3 leaves"))
    assert [row.cells for row in queue.rows] == [("s→n2", "4", "0"), ("s→n1", "6", "0")]


def test_switching_the_bounds_searches_again(paper):
    stepper = Stepper(paper, "s", "t")
    guided = taken(stepper)
    stepper.step = 20
    stepper.bounds = False
    assert (stepper.step, taken(stepper)) == (0, taken(Stepper(paper, "s", "t", bounds=False)))
    assert len(guided) < len(taken(stepper))


def test_it_moves_both_ways_and_stops_at_the_ends():
    stepper = Stepper("paper-example", "s", "t")
    stepper.back()
    assert stepper.step == 0
    for routes in (2, 3):
        stepper.next_route()
        assert len(stepper.frame.routes) == routes
    stepper.back()
    assert len(stepper.frame.routes) == 2
    stepper.step = 10**6
    stepper.forward()
    assert stepper.frame is stepper.frames[-1]


def test_svp_shows_both_trees(paper):
    stepper = Stepper(paper, "s", "t", algorithm="svp+")
    trees = {
        kind: {"".join(paper.edge(edge)[:2]) for edge in edges} for kind, edges in stepper.frames[-1].marks.items()
    }
    assert trees["from-source"] == {"sn3", "sn2", "n3n1", "n3n5", "n5n4", "n5t"}
    assert trees["to-target"] == {"n5t", "n4t", "n1t", "n3n5", "n2n4", "sn3"}


def test_esx_shows_removed_and_protected_edges():
    network = network_of("s>a 1, a>t 3, a>b 2, b>t 2")
    last = Stepper(network, "s", "t", 2, algorithm="esx").frames[-1]
    assert {kind: [network.edge(edge)[:2] for edge in edges] for kind, edges in last.marks.items()} == {
        "protected": [("s", "a")],
        "removed": [("a", "t")],
    }
    assert [row.cells[-1] for row in last.table.rows] == ["protected", "route 2"]


def test_the_relaxation_goes_through_the_papers_thresholds(paper):
    stepper = Stepper(paper, "s", "t", 5, 0.3, algorithm="complete")
    titles = [frame.table.title for frame in stepper.frames if frame.line in ("start", "raise")]
    assert titles == [f"Candidates (24) at θ = {theta}" for theta in ("0.3", "0.364", "0.375")]
    assert "finds enough routes by itself" in Stepper(paper, "s", "t", algorithm="svp-c").frame.sentence


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", REPLAYS)
@settings(max_examples=40)
@given(queries())
def test_any_small_graph_replays_to_the_result(algorithm, query):
    graph, k, theta = query
    stepper = Stepper(
        kspwlo.Network.from_edges(graph, positions={node: (node, node**2) for node in range(7)}),
        0, 1, k, float(theta), algorithm=algorithm,
    )  # fmt: skip
    assert_tells_the_result(stepper)
    for frame in stepper.frames:
        for shared, length, sign in re.findall(r"shares (\d+) of route \d+'s (\d+): \S+ ([≤>]) θ", frame.sentence):
            if not frame.table.title.startswith("Candidates"):
                assert (int(shared) > theta * int(length)) == (sign == ">"), frame.sentence
    for step in range(0, len(stepper.frames), 5):
        stepper.step = step
        assert stepper.frame.table.title in stepper._side.html
    stepper.close()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", REPLAYS)
def test_a_short_city_trip_is_told_by_its_streets(gothenburg, algorithm):
    trip = gothenburg.nearest(lat=57.698, lon=11.965), gothenburg.nearest(lat=57.697, lon=11.972)
    widgets = len(open_widgets)
    stepper = Stepper(gothenburg, *trip, algorithm=algorithm)
    assert_tells_the_result(stepper)
    assert "gatan" in " ".join(sentences(stepper)) or len(stepper.frames) == 2
    for step in range(0, len(stepper.frames), 7):
        stepper.step = step
        assert len(stepper._picture._routes.lines) == len(stepper.frame.routes)
    stepper.close()
    assert len(open_widgets) == widgets


@pytest.mark.slow
def test_a_long_search_is_cut_short_and_says_so(gothenburg):
    trip = gothenburg.nearest(lat=57.68, lon=11.93), gothenburg.nearest(lat=57.72, lon=12.0)
    last = Stepper(gothenburg, *trip, bounds=False).frames[-1]
    assert last.sentence.startswith("The replay stops after 5,000 steps")
    assert len(last.routes) == 3


def test_a_typed_graph_needs_no_coordinates_and_its_names_stay_text():
    stepper = Stepper([("<b>", "a", 4), ("<b>", "a", 3), ("a", "t", 2)], "<b>", "t")
    assert stepper.frame.sentence.startswith("<b>–(3)→a→t, of length 5")
    for panel in (stepper._heading, stepper._routes, stepper._sketch):
        assert "&lt;b&gt;" in panel.html


def test_another_algorithm_gets_the_list(paper):
    with pytest.raises(kspwlo.KspwloError, match=r"k-shortest, bsl, onepass, multipass, onepass\+, svp\+, esx, svp-c"):
        Stepper(paper, "s", "t", algorithm="penalty")
    with pytest.raises(kspwlo.KspwloError, match='No node "x"'):
        Stepper(paper, "s", "x")


def test_rounding_never_hides_on_which_side_of_theta_an_overlap_lies(paper):
    share = Stepper(paper, "s", "t")._recording.words.overlap
    assert [share(value, 0.5) for value in (0.5, 0.50004, 0.49996, 1 / 3)] == ["0.5", "0.50004", "0.5", "0.333"]
    assert share(2 / 3, 2 / 3) == "0.667"


# The second path shares 1,003 of the first one's 10,000.
BARELY_TOO_SIMILAR = "s→a 1003, a→t 8997, a→b 5000, b→t 5000"


@pytest.mark.parametrize("algorithm", ["svp-c", "esx-c", "complete"])
def test_a_theta_that_is_barely_raised_has_the_digits_to_show_it(algorithm):
    stepper = Stepper(BARELY_TOO_SIMILAR, "s", "t", 2, 0.1, algorithm=algorithm)
    stepper.step = [frame.line for frame in stepper.frames].index("raise")
    assert stepper.frames[stepper.step - 1].table.title.endswith("θ = 0.1; least rejected overlap 0.1003")
    assert "until θ reaches 0.1003," in stepper.frame.sentence
    assert "θ = 0.1003" in stepper._heading.html and "θ = 0.1003" in stepper.frame.table.title
    assert "0.1003 ≤ θ" in stepper.frames[-2].sentence
    assert "from 10 % to 10.03 %" in stepper.frames[-1].sentence and "overlap is 10.03 %" in stepper.frames[-1].sentence
    assert captions.shortfall(stepper.result) == "θ raised to 10.03 %"
    assert "θ = 0.1003" in repr(stepper.result)


def test_other_words_on_a_theta_that_is_barely_missed():
    network = Stepper(BARELY_TOO_SIMILAR, "s", "t").network
    assert "They meet θ = 10.03 %" in kspwlo.solve(network, "s", "t", 3, 0.1, algorithm="svp-c").explain()
    verdict = kspwlo.solve(network, "s", "t", 2, 0.1).judge(["s", "a", "b", "t"])
    assert "shares 10.03 % with route 1, more than θ = 10 %" in verdict.explain()


def test_the_sentences_speak_of_the_measure_and_the_limit_asked_for():
    ramps = [("s", "a", 20), ("s", "a", 21), ("a", "b", 20), ("b", "c", 20), ("b", "c", 21), ("c", "t", 20)]
    edges = [*ramps, ("s", "t", 100), ("s", "t", 200)]
    stepper = Stepper(edges, "s", "t", 2, algorithm="onepass", similarity="natural", max_stretch=2)
    told = " ".join(frame.sentence for frame in stepper.frames)
    assert "s–(21)→a→b–(21)→c counts as sharing 44 of route 1's 80: 0.55 > θ" in told
    assert "s–(200)→t cannot finish below 200, over 2 times the shortest." in told
