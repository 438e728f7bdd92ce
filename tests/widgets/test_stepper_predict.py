"""Predict's remark on every answer to every question, against the rules worked out afresh."""

import itertools
import random
import re
from collections import Counter

import pytest
from stepper_events import act

from kspwlo_widgets import Stepper
from kspwlo_widgets.stepper.quiz import quiz_before, remark_on


def answered(stepper, path, answer):
    """The heading after the first question about this path."""
    stepper.predict = True
    while not (stepper._desk.quiz and stepper._desk.quiz.frame.sentence.startswith(f"{path},")):
        assert stepper.frame is not stepper.frames[-1]
        stepper.forward()
    act(stepper, "answer", answer)
    return stepper._heading.html


@pytest.mark.parametrize(
    ("path", "answer", "remark"),
    [
        ("s→n3→n2", "lemma 3", "Right, but not yet: it is dropped when it leaves the queue, in step 22."),
        ("s→n3→n2", "kept", "Right, it is kept."),
        ("s→n3→n2", "lemma 2", "No, it is kept."),
        ("s→n2", "lemma 3", "No, it is kept."),
        ("s→n3→n5", "lemma 3", "It is dropped, but by another rule."),
    ],
)
def test_lesson_2(paper, path, answer, remark):
    assert f"<b>{remark} " in answered(Stepper(paper, "s", "t", bounds=False), path, answer)


def random_graph(seed):
    chance = random.Random(seed)
    nodes = "sabcdt"
    pairs = {*itertools.pairwise(nodes), *chance.sample(list(itertools.combinations(nodes, 2)), 8)}
    return ", ".join(f"{u}-{v} {chance.randint(1, 5)}" for u, v in sorted(pairs))


def rules_that_hold(stepper, step):
    """For the path of this step, from the definitions, with the labels that were queued since the last start."""
    frame = stepper.frames[step]
    path = frame.path
    weights = stepper.result.weights
    heads = stepper.network.head

    def standing(label):
        return [sum(weights[edge] for edge in label if edge in part) for part in (label, *frame.routes)]

    found = set()
    length, *shared = standing(path)
    for amount, route in zip(shared, frame.routes, strict=True):
        if amount > frame.theta * weights[list(route)].sum():
            found |= {"lemma 2", "too similar"}
    if len({stepper.network.index_of("s"), *heads[list(path)]}) <= len(path):
        found.add("loop")
    if length > 2 * stepper.result.costs[0]:
        found.add("too long")
    this_pass = itertools.takewhile(lambda earlier: earlier.line != "start", reversed(stepper.frames[:step]))
    rivals = [earlier.path for earlier in this_pass if earlier.line == "queue"]
    if stepper.network.nodes[heads[path[-1]]] != "t":
        for rival in rivals:
            is_no_worse = all(one <= other for one, other in zip(standing(rival), standing(path), strict=True))
            if heads[rival[-1]] == heads[path[-1]] and is_no_worse and standing(rival) != standing(path):
                found.add("lemma 3")
    return found


@pytest.mark.parametrize("algorithm", ["multipass", "onepass", "onepass+", "bsl", "svp+", "esx"])
def test_a_rule_that_holds_is_never_a_wrong_answer(algorithm):
    remarks = Counter()
    for seed in range(12):
        stepper = Stepper(random_graph(seed), "s", "t", 4, algorithm=algorithm, bounds=seed % 2 == 0, max_stretch=2)
        frames = stepper.frames
        for quiz in filter(None, (quiz_before(stepper._recording, step) for step in range(len(frames)))):
            frame = frames[quiz.answered_at]
            right = {quiz.fate} if frame.finds_route else {quiz.fate} | rules_that_hold(stepper, quiz.answered_at)
            for answer in quiz.choices:
                remark = remark_on(answer, quiz, frames)
                remarks[remark.startswith("Right"), answer == quiz.fate] += 1
                if later := re.search(r"in step (\d+)", remark):
                    dropping = frames[int(later[1]) - 1]
                    assert (dropping.path, dropping.fate, dropping.verdict) == (frame.path, answer, "dropped")
                elif answer != "lemma 3" or answer in right:  # Lemma 3 also holds for the later of two equals.
                    assert remark.startswith("Right") == (answer in right), (seed, frame.sentence, answer)
        stepper.close()
    assert remarks[True, True] and remarks[False, False]
    assert remarks[True, False] or algorithm in ("bsl", "esx")
