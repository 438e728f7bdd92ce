"""Predict: the question that is put to the class before a path is kept or dropped, and the remark on each answer."""

from collections.abc import Sequence
from typing import NamedTuple

from kspwlo_widgets.stepper.recording import Recording
from kspwlo_widgets.stepper.replays.replay import Fate, Frame

ANSWERS: dict[Fate, str] = {
    "kept": "Kept",
    "lemma 2": "Dropped: Lemma 2",
    "lemma 3": "Dropped: Lemma 3",
    "too similar": "Dropped: too similar",
    "loop": "Dropped: a loop",
    "too long": "Dropped: too long",
    "repeat": "Dropped: seen before",
    "no route": "Dropped: no valid route",
}


class Quiz(NamedTuple):
    frame: Frame  # asks, and gives nothing away
    choices: list[Fate]
    fate: Fate
    answered_at: int  # the step that shows it


def quiz_before(recording: Recording, step: int) -> Quiz | None:
    """The question to ask on the way to this step, if something is decided there."""
    frames = recording.frames
    rules = recording.pseudocode
    if not 0 < step < len(frames) - 1:
        return None
    before, frame, after = frames[step - 1 : step + 2]
    name = recording.words.path(frame.path)
    length = recording.words.cost(recording.result.weights[[*frame.path]].sum())
    fate = frame.fate
    answered_at = step
    table = before.table
    subject = f"{name}, of length {length}."
    if "lemma 2" in rules and frame.line == "take" and frame.path:
        if after.line == "end":  # The replay may have been cut short before the answer.
            return None
        # Every label is asked about as it leaves, or the question itself would say that this one is dropped.
        fate, answered_at = (after.fate, step + 1) if after.path == frame.path and after.fate else ("kept", step)
        subject = f"{name} leaves the queue."
        table = frame.evidence or table
    elif not fate or "deviate" in rules or (before.line == "take" and before.path == frame.path):
        return None
    possible = {other.fate for other in frames} | {"kept", *(rules if "lemma 2" in rules else ["too similar"])}
    if table is before.table and frame.line != "take" and before.path != frame.path:
        table = table._replace(rows=[row._replace(is_current=False) for row in table.rows])
    asked = f"{subject} At θ = {recording.words.theta(frame.theta)}, is it kept or dropped, and why?"
    asking = before._replace(sentence=asked, line="", path=frame.path, verdict="", table=table, node=-1, rival=None)
    return Quiz(asking, [choice for choice in ANSWERS if choice in possible], fate, answered_at)


def remark_on(answer: Fate, quiz: Quiz, frames: Sequence[Frame]) -> str:
    """A class need not know in which order the rules are applied, so a rule that holds is never a wrong answer."""
    frame = frames[quiz.answered_at]
    if answer == quiz.fate:
        return "Right, it is kept." if answer == "kept" else "Right."  # The sentence of a drop says why.
    if quiz.fate != "kept":
        if answer == "kept":
            return "No."
        if answer in frame.objections:
            return "Right, but another rule comes first."
        return "It is dropped, but by another rule."
    if frame.line == "queue":
        last = _last_seen(frames, quiz.answered_at)
        if frames[last].fate == answer:
            return f"Right, but not yet: it is dropped when it leaves the queue, in step {last + 1:,}."
        if answer in frame.objections:
            return "Right, it is beaten, but Lemma 3 waits until it leaves the queue."
    elif answer in frame.objections:
        return "Right, it is beaten, but only by a path that is still in the queue."
    return "No, it is kept."


def _last_seen(frames: Sequence[Frame], step: int) -> int:
    """The last step about the label of this one. A search that starts again makes new labels."""
    last = step
    for later in range(step + 1, len(frames)):
        if frames[later].line == "start":
            break
        if frames[later].path == frames[step].path:
            last = later
    return last
