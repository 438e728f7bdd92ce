"""What the user is in the middle of. With the recording and the step, it is all that the views are drawn from."""

from typing import Literal, NamedTuple

from kspwlo_widgets.stepper.quiz import Quiz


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
