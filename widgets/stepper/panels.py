"""The panels of the stepper, and what the user is in the middle of."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from kspwlo import Result
from kspwlo.display import svg
from kspwlo.display.marks import Mark, keys_of
from kspwlo.display.palette import rank_colour
from kspwlo_widgets.html import Markup, checkbox, join, swatch, tag
from kspwlo_widgets.stepper.quiz import Quiz
from kspwlo_widgets.stepper.recording import Slide
from kspwlo_widgets.stepper.replays.replay import Frame, TableRow
from kspwlo_widgets.stepper.replays.words import Words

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


def key_to(marks: Sequence[Mark]) -> Markup:
    keys = (tag("span.line-key.row", Markup(svg.sample(key.sample)), key.words) for key in keys_of(marks))
    return tag("div.row.wrap.line-keys", keys)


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


# What the user is in the middle of. With the recording and the step, it is all that the views are drawn from.


class Desk(NamedTuple):
    panel: Literal["", "edit", "keep"] = ""  # beside the picture, in place of the pseudocode
    tool: Literal["", "node", "edge"] = ""  # what the next click adds
    node: int | None = None  # the selected one
    edges: tuple[int, ...] = ()  # the selected line: one edge, or the two of a two-way one
    is_new_edge: bool = False  # Its first weight and direction belong to the step of Undo that added it.
    quiz: Quiz | None = None
    remark: str = ""  # on the class's answer
    notice: str = ""
    is_refusal: bool = False
    offers_undo: bool = False
    slides: tuple[Slide, ...] = ()  # the pages chosen for the PDF

    def cleared(self) -> "Desk":
        """Without what belongs to one moment."""
        return Desk(self.panel, slides=self.slides)
