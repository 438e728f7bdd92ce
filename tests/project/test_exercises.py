"""An exercise accepts a right answer however it is typed, and gives its hint for any other."""

import numpy as np
import pandas as pd
import pytest

import kspwlo
from kspwlo import KspwloError
from kspwlo_notebooks.exercises import EXERCISES, _minutes_to_the_other_shelters, check

RIGHT = {
    "1a": [7 / 12, 0.58, 0.583, "7/12", " 7 / 12 ", "0,58", "58 %", "58.3%", 58.3, "58 per cent"],
    "1b": [[8, 11, 13], (8.0, 11.0, 13.0), "8, 11 and 13", "8,11,13", "[8 11 13]", ["8", "11", "13"], {13, 8, 11}],
    "1c": [0.375, 0.38, "3/8", "37,5 %", ".375", "θ = 0.375", "theta=0,375"],
    "2a": ["AC", "A and C", "c, a", "a & c", ["A", "C"], {"a", "c"}, "Labels A and C."],
    "2b": ["A, B and D", "abd"],
    "2c": ["s→a 1, a→t 3, s→b 3, b→t 1, a→b 0.5"],  # as the hint says
    "3b": [10, "10", "10,0"],
    "4a": [
        "s→n3→n5→n4→t",
        "S -> N3 -> N5 -> N4 -> T",
        "s-n3-n5-n4-t",
        "s, n3, n5, n4, t",
        ("s", "n3", "n5", "n4", "t"),
    ],
    "4b": ["mins", "MinS", " min s ", 'order="mins"'],
    "4c": [0.3, "0,3", "30 %", 30],
    "5a": ["0,45", "45%"],
    "5c": [6, "6", 6.0, " 6 candidates"],
    "8b": [1.25, "5/4", "125 %"],
    "8c": ["s->n3->n5", [("s", "n3"), ("n3", "n5")]],
}
WRONG = {
    "1a": [0.59, 0.6, 7 / 13, "7/0"],
    "1b": [[8, 11], "8, 11, 13, 13"],
    "1c": [0.37, "37 %", 0.374, 0.4, float("nan")],
    "2a": ["A", "A, C and D", "not A and C", ""],
    "3a": [[47] * 6, [282]],
    "4a": ["s→n3→n4→t", "t→n4→n5→n3→s"],
    "4b": ["minw"],
    "5c": ["4", 6.4, "6 or 7"],
    "8c": ["n3→n5→t", "s→t→n1"],
    "9b": ["exact", "penalty"],
}
RIGHT_WITH_WORKING_OR_WORDS = {
    "1a": ["7/12 = 0.583", "7/12 ≈ 0,58 = 58 %", "0.583 = 7/12", "sim(p, q) = 7/(3+2+7)", "The similarity is 7/12."],
    "1b": ["The lengths are 8, 11 and 13", "3+3+2 = 8, 11, 13", "route 1: 8, route 2: 11, route 3: 13"],
    "1c": ["θ ≥ 0.375", "theta >= 3/8 = 37.5%", "at least 0.375", "0.375 ≤ θ", "3/8 or more", "⅜"],
    "2a": [
        "A and C are dropped",
        "Lemma 2 drops A and C.",
        "B and D are kept",
        "A and C are pruned, B and D survive",
        "kept: B, D; dropped: A, C",
        "A and C don't survive",
        "A and C, because they share too much",
    ],
    "2b": ["A, B and D survive", "only C is dominated", "all but C", "A, B, D are not dropped"],
    "3a": ["31 + 58 + 89 + 104 = 282", "282 = 104+89+58+31", "31 + 58 + 89 + 104", "31, 58, 89 and 104"],
    "3b": ["11 − 0.5 × (0.25 × 8) = 10", "lower bound = 11 - 1"],
    "4a": ["The path is s→n₃→n₅→n₄→t"],
    "4b": ["esx:order=mins", "ESX with order MinS", "The order is mins."],
    "8a": ["6/12 + 0.25 = 0.75"],
    "8b": ["max_stretch ≥ 15/12 = 1.25"],
    "10a": [12, "5 + 7 = 12", "It is 12 long"],
    "10b": ["c→d", "cd", ("c", "d"), [("c", "d", 0)], "The edge from c to d is the bottleneck."],
}
WRONG_WITH_WORKING_OR_WORDS = {
    "1a": ["7/13 = 0.583", "7/12 = 0.7", "7/12 = 1", "≥ 0.583", "not 7/12", "it is not = 7/12", "1 - 7/12", "(7/12"],
    "1b": ["3+3+3 = 8, 11, 13", "not 8, 11, 13", "≠ 8, 11, 13"],
    "1c": [0.3745, 0.3755, "θ ≤ 0.375", "θ <= 0.375", "θ > 0.375", "θ != 0.375", "at most 3/8", "0.375 ≥ θ", "θ ≥ 0.3"],
    "2a": ["A and C are kept", "A and C are not dropped", "B and D are dropped", "A or C", "AC dropped, A kept"],
    "2b": ["A, B and D are dropped", "C survives", "all"],
    "2c": ["s→a 1", [("a", "b", 1)], [("s", "t", "far")], [("s", "t", -1)]],
    "3a": ["31 + 58 + 89 + 104 = 283", "31 + 58 + 89 + 127 = 282", "31 + 58 + 89 - 104", "282 = 282"],
    "3b": ["11 - 2 = 10", "10**1", "__import__('math').floor(10)", "(" * 900 + "10" + ")" * 900],
    "4b": ["esx:order=minw", "not mins", "svp+:order=mins", "mins or maxs"],
    "10a": [13, "6 + 7 = 12"],
    "10b": ["d→c", "c←d", "not c→d", "c→d→t"],
}


def pairs(answers):
    return [(exercise, answer) for exercise, own in answers.items() for answer in own]


@pytest.mark.parametrize(("exercise", "answer"), pairs(RIGHT) + pairs(RIGHT_WITH_WORKING_OR_WORDS))
def test_a_right_answer_is_accepted_as_it_is_typed(exercise, answer, capsys):
    check(exercise, answer)
    assert capsys.readouterr().out == "✓ Right.\n"


def test_brackets_and_quotes_may_be_forgotten(capsys):
    check("1B", 8, 11, 13)
    check("1c", 0, 375)
    assert capsys.readouterr().out == "✓ Right.\n" * 2


@pytest.mark.parametrize("exercise", EXERCISES)
def test_a_wrong_answer_gets_the_hint(exercise, capsys):
    own = [*WRONG.get(exercise, []), *WRONG_WITH_WORKING_OR_WORDS.get(exercise, [])]
    for answer in [*own, 0.9, "B", [1, 2], None, [("s", "t", 1)], [("s", "t", 1), ("s", "t", 2)]]:
        check(exercise, answer)
        assert capsys.readouterr().out.rstrip().endswith(EXERCISES[exercise].hint), answer


@pytest.mark.parametrize(
    ("exercise", "answer", "said"),
    [
        ("1a", "seven twelfths", "Answer with one number"),
        ("1a", "7/13 = 0.583", "7/13 is 0.5385, not 0.583."),
        ("1c", "θ ≤ 0.375", "Answer with the smallest value"),
        ("2a", "the first and the third", "Answer with the letters of the labels that are dropped"),
        ("3a", "31 + 58 + 89 + 127 = 282", "is 305, not 282."),
        ("4a", 9, "Answer with nodes in the order of travel"),
        ("8c", "s→n3", "Answer with the three nodes"),
        ("9b", "roadblock", "No algorithm is registered under that name. Run your kspwlo.register(...) first."),
        ("9b", len, "Answer with the name that you registered"),
    ],
)
def test_it_says_when_the_form_or_the_working_is_the_trouble(exercise, answer, said, capsys):
    check(exercise, answer)
    assert said in capsys.readouterr().out


def test_minutes_may_have_their_unit_and_one_decimal(capsys):
    minutes = _minutes_to_the_other_shelters()
    right = [minutes, f"{minutes:.1f} minutes", f"about {minutes:.2f} min", f"{60 * minutes:.1f} / 60 ≈ {minutes:.1f}"]
    wrong = [60 * minutes, f"{minutes:.1f} seconds", f"{minutes + 0.1:.1f}"]
    for answer in right + wrong:
        check("10c", answer)
    assert [line[0] for line in capsys.readouterr().out.splitlines()] == list("✓✓✓✓✗✗✗")


def test_an_unknown_exercise_is_an_error():
    with pytest.raises(KspwloError, match="1a, 1b"):
        check("9z", 1)


def odd_answers():
    paper = kspwlo.load("paper-example")
    result = kspwlo.solve(paper, "s", "t", k=2, theta=0.9)
    texts = ["", " ", "nan", "inf", "1e999", "-1", "½½", "=", "%", "→", "s→", "s→s→s", "+"]
    texts += ["\0", "\ud800", "9" * 5000, "٣"]
    texts += ["esx:order=", "minx", "s→t nan", "s→t inf", "s→s 1, t→t 1", "s→x→t", "{0}", "<b>", "1" * 400]
    numbers = [True, -1, 0, 10**400, float("inf"), float("nan"), 1j, np.float32(0.9), pd.NA, pd.NaT]
    lists = [[], (), {}, set(), [[]], [()], [None], [...], {"a": 1}, b"st", range(3), [10**400], ["s", None]]
    edges = [[("s", "t")], [("s", "t", None)], [(["s"], "t", 1)], [("s", "t", [1])], [(None, "t", 1), ("s", "t", 1)]]
    edges += [[("s", "t", 10**400)], [("s", "s", 1), ("t", "t", 1)], [("s", "t", 1j)], [({}, {}, {})], ["st1"]]
    arrays = [np.array(0.9), np.array([]), np.ones((2, 3)), pd.Series([1, 2]), pd.DataFrame({"a": [1]})]
    things = [object(), len, int, lambda: 0, paper, result, result.routes, result.routes[1], iter([1, 2])]
    return [*texts, *numbers, *lists, *edges, *arrays, *things]


@pytest.mark.parametrize("exercise", EXERCISES)
def test_any_text_and_any_type_get_a_verdict(exercise, capsys):
    for place, answer in enumerate(odd_answers()):
        for given in ([answer], [answer, answer]):
            check(exercise, *given)
            said = capsys.readouterr().out
            assert said == "✓ Right.\n" or said.rstrip().endswith(EXERCISES[exercise].hint), place


def test_no_answer_at_all_is_asked_for(capsys):
    check("1a")
    assert capsys.readouterr().out == "Put your answer in place of the dots.\n"


def roadblock(search):
    path = search.routes[0]
    closed = []
    while path is not None:
        closed.append(path.edges[len(path.edges) // 2])
        path = search.shortest_path(avoid=closed)
        yield path


@pytest.mark.parametrize("typed", ["Roadblock", " ROADBLOCK ", "Closed in the middle"])
def test_an_algorithm_is_known_by_its_label_and_in_any_case(typed, capsys):
    kspwlo.register("roadblock", roadblock, label="Closed in the middle")
    check("9b", typed)
    yours, esx, verdict = capsys.readouterr().out.splitlines()
    assert yours.startswith("roadblock: ") and esx.startswith("esx: ") and verdict.startswith("✗ Not yet.")


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda search: [], "✗ mine found three routes on none of the trips."),
        (lambda search: [1 / 0], "ZeroDivisionError"),
        (lambda search: [["nowhere"]], "nowhere"),
    ],
)
def test_an_algorithm_that_completes_no_trip_gets_words(function, said, capsys):
    kspwlo.register("mine", function)
    check("9b", "mine")
    printed = capsys.readouterr().out
    assert printed.startswith("✗") and said in printed and "nan" not in printed
