"""Editing, getting about, Predict, a student's algorithm, and what is kept of a stepper."""

import itertools
import re

import figures
import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from stepper_events import act, line_between

import kspwlo
from kspwlo_widgets import Stepper
from kspwlo_widgets.stepper.controls import as_code
from kspwlo_widgets.stepper.slides import page_of


@pytest.fixture
def board(paper):
    stepper = Stepper(paper, "s", "t", bounds=False, projector=True)
    yield stepper
    stepper.close()


@pytest.fixture
def replay_of(paper):
    def replay_of(function, k=3):
        kspwlo.register("students", function)
        return Stepper(paper, "s", "t", k, algorithm="students")

    yield replay_of
    del kspwlo.ALGORITHMS["students"]


def sentences(stepper):
    return [frame.sentence for frame in stepper.frames]


def places(stepper):
    return re.findall(r'<g transform="translate\((\S+) (\S+)\)"[^>]*click-node', stepper._sketch.html)


def set_weight(stepper, u, v, typed):
    act(stepper, "click-edge", line_between(stepper, u, v))
    return act(stepper, "weight", form={"weight": typed})


def add_edge(stepper, u, v):
    act(stepper, "click-node", stepper.network.index_of(u))
    act(stepper, "tool", "edge")
    act(stepper, "click-node", stepper.network.index_of(v))


def drawable(slide):
    return FigureCanvasAgg(page_of(slide)).figure


def pages(stepper):
    return [" ".join(figures.words(page_of(slide))) for slide in stepper._slides]


def copy_of(stepper):
    names = {}
    exec(as_code(stepper._recording, stepper.projector).replace("\nStepper(", "\ncopy = Stepper("), names)
    return names["copy"]


def test_a_new_weight_changes_both_ways_and_moves_nothing(board):
    before, told = places(board), sentences(board)
    board.step = len(told) - 1
    set_weight(board, "n3", "n5", "6,5")
    assert board.result.costs[0] == 10 and board.frame is board.frames[-1]
    assert board.result.weights[board.network.find_edges(("n5", "n3"))] == [6.5]
    assert places(board) == before and len(before) == 7 and board.projector
    assert "Before: 8, 10, 11." in board._side.html
    board.undo()
    assert sentences(board) == told and board.network.name == "Paper example" and board.result.costs == [8, 10, 11]


def test_a_new_edge_curves_round_a_node_in_its_way(board):
    add_edge(board, "s", "n5")
    assert board.frame.sentence.startswith("s→n5→t")
    n3 = np.array(places(board)[board.network.index_of("n3")], float)
    for kind in ("chosen", "path", "lane"):
        course = re.search(rf'<path (?=[^>]*class="kspwlo-{kind}")[^>]*\bd="([^"]+)"', board._sketch.html)[1]
        points = np.array(re.findall(r"-?[\d.]+", course), float).reshape(-1, 2)
        assert shapely.LineString(points).distance(shapely.Point(n3)) > 20  # A node's radius is 13.

    page = drawable(board._on_display)
    (routes,) = figures.drawn(page, "routes")
    course = shapely.LineString(page.axes[0].transData.transform(routes.get_segments()[0]))
    (name,) = (text for text in figures.texts(page, "words") if text.get_text() == "n3")
    assert not course.intersects(figures.outline(name).buffer(3))


@pytest.mark.parametrize(
    "before_typing",
    [[], [("nudge", 1, {})], [("direction", None, {"input": "onward"})], [("weight", None, {"form": {"weight": "x"}})]],
)
def test_a_new_edge_and_its_weight_are_one_step_of_undo(board, before_typing):
    board.step = 21
    paper = board.network
    add_edge(board, "s", "n5")
    for action, value, fields in before_typing:
        act(board, action, value, **fields)
    act(board, "weight", form={"weight": "5"})
    assert board.result.costs[0] == 7 and "Before: 8, 10, 11." in board._side.html
    assert board.network is board.result.network
    set_weight(board, "s", "n5", "4")  # a change of its own
    board.undo()
    assert board.result.costs[0] == 7
    board.undo()
    assert board.network is paper and board.step == 21 and not board._history


def test_a_bad_edit_is_refused_in_words_and_loses_nothing(board):
    board.step, result = 7, board.result
    assert set_weight(board, "s", "n3", "four") == 'The weight is "four"; it must be a number.'
    assert "cannot be negative" in set_weight(board, "s", "n3", "-1")
    act(board, "click-node", 0)
    assert act(board, "remove") == '"s" is the source. Make another node the source first.'
    act(board, "tool", "edge")
    assert "to itself" in act(board, "click-node", 0)
    x, y = map(float, places(board)[0])
    assert act(board, "move-node", 1, x=x, y=y) == 'That would hide "s". Choose a free spot.'
    assert "at most 1" in act(board, "ask", "theta", input="50")
    assert "whole number" in act(board, "ask", "k", input="2.5")
    assert (board.result, board.step) == (result, 7)
    closed = Stepper(board.network, "s", "t", avoid=[("s", "n3")])
    assert "cannot be edited" in act(closed, "move-node", 1, x=0, y=0)


def test_the_ends_and_an_edges_direction(board):
    act(board, "ask", "source", input=str(board.network.index_of("t")))
    assert (board.source, board.target) == ("t", "s")
    act(board, "click-edge", line_between(board, "s", "n3"))
    act(board, "direction", input="onward")
    assert board.result.routes[0].nodes[-2] != "n3"
    act(board, "click-edge", line_between(board, "s", "n3"))
    act(board, "direction", input="back")
    assert board.result.costs[0] == 8 and board.network.edge_count == 23


def test_a_forbidden_turn_outlasts_edits():
    stepper = Stepper("s→x 1, s→a 1, a→t 1, s→t 5", "s", "t", forbidden_turns=[("s", "a", "t")])
    act(stepper, "click-node", 1)
    act(stepper, "remove")
    assert stepper.network.nodes == ("s", "a", "t")
    assert stepper.result.costs == copy_of(stepper).result.costs == [5]


def test_copied_code_shows_the_same(board):
    set_weight(board, "s", "n1", "2.25")
    act(board, "click-board", x=40, y=20, is_double=True)  # a node without edges
    act(board, "move-node", 2, x=120, y=240)
    board.update(algorithm="esx", order="maxs", theta=0.4, max_stretch=2)
    copy = copy_of(board)
    assert sentences(copy) == sentences(board) and "its bypass in the whole network" in copy.frames[1].sentence
    assert copy.network.fingerprint == board.network.fingerprint and copy.network.node_count == 8 and copy.projector
    assert (copy.network.x == board.network.x).all() and (copy.network.y == board.network.y).all()


@pytest.mark.parametrize("name", ['<img src=x>"""', "a, b", "back\\n", 7, (1, 2), "x→y"])
def test_any_name_stays_text_in_the_page_and_in_the_code(name):
    stepper = Stepper([("s", name, 1), (name, "t", 1), ("s", "t", 3)], "s", "t")
    assert copy_of(stepper).network.nodes == ("s", name, "t")
    for event in [("panel", "edit"), ("panel", "keep"), ("click-node", 1), ("tool", "edge"), ("click-edge", 0)]:
        assert act(stepper, *event) is None
        assert "<img" not in stepper._heading.html + stepper._side.html + stepper._sketch.html


def test_it_jumps_to_each_lemma_and_draws_the_label_that_won(board):
    board.next_pruning(3)
    assert board.frame.sentence.startswith("s→n3→n2 is pruned by Lemma 3: s→n2 got there first")
    assert [board.network.edge(edge)[:2] for edge in board.frame.rival] == [("s", "n2")]
    assert re.search(r'<path class="kspwlo-rival" [^>]* d="M[^"]+"/>.*class="kspwlo-lane"', board._sketch.html)
    board.next_pruning(2)
    assert board.frame.sentence.endswith("pruned by Lemma 2.")
    board.step = last = len(board.frames) - 2
    board.next_pruning(2)
    assert board.step == last and "Lemma 2 drops no label after this step." in board._side.html


def test_a_label_that_joins_a_long_queue_is_in_the_table(board):
    joining = [frame for frame in board.frames if frame.line == "queue"]
    assert any("and no." in frame.table.title for frame in joining)
    for frame in joining:
        assert [row.cells[0] for row in frame.table.rows if row.is_current] == [frame.sentence.split(",")[0]]


@pytest.mark.parametrize("algorithm", ["multipass", "onepass", "onepass+", "bsl", "svp+", "esx"])
def test_predict_asks_before_every_drop_and_gives_nothing_away(board, algorithm):
    board.algorithm, board.predict, answered = algorithm, True, {}
    while board.frame is not board.frames[-1]:
        board.forward()
        if quiz := board._desk.quiz:
            assert "kept or dropped" in board._heading.html and 'data-verdict="dropped' not in board._sketch.html
            assert quiz.fate in quiz.choices and len(quiz.choices) > 1
            act(board, "answer", "kept")
            is_kept = board.frame.verdict != "dropped" and board.frame.fate != "repeat"
            assert ("<b>Right, it is kept." if is_kept else "<b>No. ") in board._heading.html
            answered[board.step] = is_kept
    assert {step for step, frame in enumerate(board.frames) if frame.verdict == "dropped"} <= answered.keys()
    assert any(answered.values())


def test_a_students_algorithm_is_told_candidate_by_candidate(replay_of):
    def guesses(search):
        path = []
        for nodes in ("s n3 n5 t", "s n1 n3 n1 t", "s n3 n5 n4 t", "s n1 n3 n4 t", "s n3 n4 t", "s n2 n4 t"):
            path[:] = nodes.split()
            yield path

    told = sentences(replay_of(guesses))
    assert told[1:-1] == [
        "Candidate 1 is s→n3→n5→t, of length 8.",
        "s→n3→n5→t is route 1 already.",
        "Candidate 2 is s→n1→n3→n1→t, of length 17.",
        told[4],
        "Candidate 3 is s→n3→n5→n4→t, of length 9.",
        "s→n3→n5→n4→t, of length 9, shares 6 of route 1's 8: 0.75 > θ, too similar.",
        "Candidate 4 is s→n1→n3→n4→t, of length 15.",
        "s→n1→n3→n4→t, of length 15, shares nothing with route 1. It is route 2.",
        "Candidate 5 is s→n3→n4→t, of length 10.",
        "s→n3→n4→t, of length 10, is shorter than route 2, and shares 7 of its own 10 with it: 0.7 > θ, too similar.",
        "Candidate 6 is s→n2→n4→t, of length 11.",
        "s→n2→n4→t, of length 11, is shorter than route 2, and shares 2 of its own 11 with it: 0.182 ≤ θ. "
        "It is route 3.",
    ]
    assert re.fullmatch(r"s→n1→n3→n1→t is passed over, because it .*n1.*twice.*\.", told[4])


def test_a_students_error_names_the_students_line(replay_of):
    def broken(search):
        return [1 / 0]

    with pytest.raises(kspwlo.KspwloError, match=r"failed in broken, line \d+\. ZeroDivisionError"):
        replay_of(broken)


def test_with_long_names_svp_keeps_the_via_node():
    stops = ["Central Station", "Botanical Garden", "Museum of Art", "Harbour Bridge", "University Campus"]
    edges = [(stops[0], stops[-1], 5), *((u, v, 2) for u, v in itertools.pairwise(stops))]
    stepper = Stepper(edges, stops[0], stops[-1], algorithm="svp+")
    found = [frame for frame in stepper.frames if frame.finds_route][1]
    via = found.table.rows[-1].cells[0]
    assert via in stops[1:-1] and f"→{via}→" in found.sentence


def test_chosen_steps_are_the_pages_of_a_pdf(board, tmp_path):
    for step in (21, 3, 10, 3):
        board.step = step
        act(board, "add-slide")
    assert [slide.step for slide in board._slides] == [3, 10, 21]
    act(board, "remove-slide", board._slides[0].key)
    board.save_slides(tmp_path / "steps.pdf")
    assert b"/Count 2" in (tmp_path / "steps.pdf").read_bytes()
    assert b"/Type3" not in (tmp_path / "steps.pdf").read_bytes()
    with pytest.raises(kspwlo.KspwloError, match="from 0 to 94"):
        board.save_slides(tmp_path / "steps.pdf", [95])


def test_chosen_steps_outlast_edits_and_undo(board, tmp_path):
    act(board, "panel", "keep")
    board.step = len(board.frames) - 1
    act(board, "add-slide")
    set_weight(board, "n5", "t", "4")
    act(board, "add-slide")
    board.undo()
    board.algorithm = "esx"
    before, after = pages(board)
    assert "1  s→n3→n5→t  8" in before and "1  s→n3→n5→n4→t  9" in after and "MultiPass" in after
    assert "95 (earlier) ✕" in board._side.html
    board.save_slides(tmp_path / "steps.pdf")
    assert b"/Count 2" in (tmp_path / "steps.pdf").read_bytes()


def test_a_step_that_is_added_during_a_question_is_the_one_asked_about(board):
    board.step = 9
    board.predict = True
    board.forward()
    act(board, "panel", "keep")
    act(board, "add-slide")
    act(board, "answer", "lemma 2")
    act(board, "add-slide")
    question, answer = pages(board)
    assert "s→n3→n5, of length 6. At θ = 0.5, is it kept" in question and "pruned" not in question
    assert "pruned by Lemma 2" in answer and "step 11 of 95" in question and "step 11 of 95" in answer


@pytest.mark.slow
def test_esx_on_a_city_shows_each_removed_edge_over_all_else(gothenburg):
    trip = gothenburg.nearest(lat=57.7054, lon=11.9598), gothenburg.nearest(lat=57.7019, lon=11.9507)
    stepper = Stepper(gothenburg, *trip, algorithm="esx")
    stepper.step = len(stepper.frames) - 1
    picture = stepper._picture
    features = picture._marks.data["features"]
    sign = next(found for found in features if found["properties"]["style"]["className"] == "kspwlo-removed-sign")
    assert len(sign["geometry"]["coordinates"]) == len(stepper.frame.marks["removed"]) > 1
    assert picture._map.panes[sign["properties"]["style"]["pane"]]["zIndex"] > 600  # Leaflet's level for pins
    assert "Removed edge" in picture._corners.html and "Removed edge" in pages(stepper)[0]
    page = drawable(stepper._on_display)
    (signs,) = figures.drawn(page, "over")
    assert signs.get_children() and signs.zorder > figures.drawn(page, "words")[0].zorder


@pytest.mark.slow
def test_a_city_trip_can_be_asked_anew_copied_and_saved(gothenburg, tmp_path):
    trip = gothenburg.nearest(lat=57.698, lon=11.965), gothenburg.nearest(lat=57.697, lon=11.972)
    stepper = Stepper(gothenburg, *trip)
    assert act(stepper, "ask", "algorithm", input="esx") is None
    assert sentences(copy_of(stepper)) == sentences(stepper)
    stepper.save_slides(tmp_path / "steps.pdf", [0, 1, 2])
    assert b"/Count 3" in (tmp_path / "steps.pdf").read_bytes()
