"""Predict: the question that is put to the class before a path is kept or dropped."""

from typing import NamedTuple

from kspwlo_widgets.stepper.recording import Recording
from kspwlo_widgets.stepper.replays.frame import Fate, Frame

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
    frames, rules = recording.frames, recording.pseudocode
    if not 0 < step < len(frames) - 1:
        return None
    before, frame, after = frames[step - 1 : step + 2]
    name, length = recording.words.path(frame.path), recording.words.cost(recording.result.weights[[*frame.path]].sum())
    fate, answered_at, table = frame.fate, step, before.table
    asked = f"{name}, of length {length}: is it kept or dropped, and why?"
    if "lemma 2" in rules and frame.line == "take" and frame.path:
        # Every label is asked about as it leaves, or the question itself would say that this one is dropped.
        fate, answered_at = (after.fate, step + 1) if after.path == frame.path and after.fate else ("kept", step)
        asked, table = f"{name} leaves the queue. Is it kept or dropped, and why?", frame.evidence or table
    elif not fate or "deviate" in rules or (before.line == "take" and before.path == frame.path):
        return None
    possible = {own.fate for own in frames} | {"kept", *(rules if "lemma 2" in rules else ["too similar"])}
    if table is before.table and frame.line != "take" and before.path != frame.path:
        table = table._replace(rows=[row._replace(is_current=False) for row in table.rows])
    asking = before._replace(sentence=asked, line="", path=frame.path, verdict="", table=table, node=-1, rival=None)
    return Quiz(asking, [choice for choice in ANSWERS if choice in possible], fate, answered_at)
