"""The panels of the stepper, with what the user is in the middle of and the question that Predict asks."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from kspwlo import Result
from kspwlo.display.palette import rank_colour
from kspwlo_widgets.html import Markup, checkbox, join, swatch, tag
from kspwlo_widgets.stepper.recording import Recording
from kspwlo_widgets.stepper.replays.replay import Fate, Frame, TableRow
from kspwlo_widgets.stepper.replays.words import Words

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


# The stepper's text: the sentence, the routes so far, the pseudocode and the table.


def heading(frame: Frame, title: str, step: int, steps: int, remark: str) -> Markup:
    sentence = tag("p.sentence.grow", bool(remark) and tag("b", f"{remark} "), frame.sentence, role="status")
    where = tag("div.where.hint", tag("div", title), tag("div.count", f"step {step + 1:,} of {steps:,}"))
    return tag("div.row.narration", sentence, where, data_verdict=frame.verdict)


def routes(frame: Frame, result: Result, words: Words) -> Markup:
    entries = (
        tag(
            "span.found", swatch(rank_colour(rank)), tag("b", rank), _cut_at_start(words.path(path)),
            tag("span.hint", words.cost(result.weights[list(path)].sum())),
        )
        for rank, path in enumerate(frame.routes, 1)
    )  # fmt: skip
    title = tag("span.hint", "Routes so far:" if frame.routes else "No routes yet")
    return tag("div.so-far", tag("div.row.wrap", title, entries))


def working(frame: Frame, pseudocode: Mapping[str, str], bounds: bool | None) -> Markup:
    """`bounds` is None for an algorithm that has no use for them."""
    lines = (tag("li", text, aria_current="step" if key == frame.line else None) for key, text in pseudocode.items())
    head = tag("thead", tag("tr", (tag("th", heading) for heading in frame.table.headings)))
    table = tag("table.table", head, tag("tbody", map(_row, frame.table.rows)))
    switch = bounds is not None and checkbox("Lower bounds", bounds, "tick", "bounds")
    title = tag("div.row", tag("h4.grow", frame.table.title), switch)
    return join(tag("ol.code", lines), title, tag("div.rows", table))


def _cut_at_start(path: str) -> Markup:
    """Paths begin alike. Where room is short, their ends must stay."""
    return tag("span.path-name", tag("bdi", path, dir="ltr"), title=path)


def _row(row: TableRow) -> Markup:
    cells = [tag("td", _cut_at_start(row.cells[0])), *(tag("td", cell) for cell in row.cells[1:])]
    return tag("tr", cells, data_verdict=row.verdict, aria_current="true" if row.is_current else None)


# Predict: the question that is put to the class before a path is kept or dropped.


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
    asked = f"{name}, of length {length}: is it kept or dropped, and why?"
    if "lemma 2" in rules and frame.line == "take" and frame.path:
        # Every label is asked about as it leaves, or the question itself would say that this one is dropped.
        fate, answered_at = (after.fate, step + 1) if after.path == frame.path and after.fate else ("kept", step)
        asked = f"{name} leaves the queue. Is it kept or dropped, and why?"
        table = frame.evidence or table
    elif not fate or "deviate" in rules or (before.line == "take" and before.path == frame.path):
        return None
    possible = {other.fate for other in frames} | {"kept", *(rules if "lemma 2" in rules else ["too similar"])}
    if table is before.table and frame.line != "take" and before.path != frame.path:
        table = table._replace(rows=[row._replace(is_current=False) for row in table.rows])
    asking = before._replace(sentence=asked, line="", path=frame.path, verdict="", table=table, node=-1, rival=None)
    return Quiz(asking, [choice for choice in ANSWERS if choice in possible], fate, answered_at)


# What the user is in the middle of. With the recording and the step, it is all that the views are drawn from.


class Desk(NamedTuple):
    panel: Literal["", "edit", "keep"] = ""  # beside the picture, in place of the pseudocode
    tool: Literal["", "node", "edge"] = ""  # what the next click adds
    node: int | None = None  # the selected one
    edges: tuple[int, ...] = ()  # the selected line: one edge, or the two of a two-way one
    quiz: Quiz | None = None
    remark: str = ""  # on the class's answer
    notice: str = ""
    is_refusal: bool = False
    offers_undo: bool = False
    slides: tuple[int, ...] = ()  # the steps chosen for the PDF

    def cleared(self) -> "Desk":
        """Without what belongs to one moment."""
        return Desk(self.panel, slides=self.slides)
