"""The stepper: one search, replayed a step at a time.

Data goes one way. The traits make a `Question`, and a search makes a `Recording` of it. The views are drawn from that,
the step and the `Desk`. `Actions` turns clicks and keys into changes of these.
"""

import os
from collections import deque
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from ipywidgets import HBox, IntSlider, Play, VBox, link
from traitlets import Any as AnyValue
from traitlets import Bool, CInt, observe, validate

from kspwlo import Network, Result
from kspwlo.errors import KspwloError, whole_number
from kspwlo.files.writing import replacing
from kspwlo.network import NodeId
from kspwlo_widgets.html import LiveHtml, Markup, Page, asset, join, tag
from kspwlo_widgets.maps.layers import close_all
from kspwlo_widgets.stepper import controls, panels
from kspwlo_widgets.stepper.actions import Actions
from kspwlo_widgets.stepper.diagram import StepperDiagram, Viewport
from kspwlo_widgets.stepper.map import StepperMap
from kspwlo_widgets.stepper.panels import Desk
from kspwlo_widgets.stepper.quiz import quiz_before
from kspwlo_widgets.stepper.recording import TRAITS, Recording, Slide, first_question, record
from kspwlo_widgets.stepper.replays.replay import Frame
from kspwlo_widgets.stepper.scene import diagram_for

_MILLISECONDS_PER_STEP = {"diagram": 1400, "map": 250}
_MOST_UNDONE = 50


class _Hands(LiveHtml):
    """Invisible. It reports drags and keys."""

    _esm = asset("stepper.js")


class Stepper(VBox):
    """Replays what an algorithm really did on one trip, forwards and backwards. A small graph can be edited.

    Parameters
    ----------
    network
        Anything that `kspwlo.load` takes, a list of edges `(u, v, weight)`, or text such as "s→a 1, a->t 2, s-t 5",
        where a dash is two-way. With edges, `directed`, `positions` and `forbidden_turns` are those of
        `Network.from_edges`.
    source, target, k, theta
        The trip and what is asked of its routes, as for `kspwlo.solve`.
    algorithm
        `k-shortest`, `bsl`, `onepass`, `multipass`, `onepass+`, `svp+` or `esx`. The relaxation of θ is shown by
        `svp-c`, `esx-c` and `complete`, whose candidates are the 200 shortest paths. Or the name of one that you
        have given to `kspwlo.register`.
    projector
        Start with type that a class can read.
    **options
        Those of `kspwlo.solve`. `bounds=False` gives a label search the order of the paper's examples.
        Several ends, `via`, `at_most`, `turn_costs` and `Similarity(nodes=True)` are refused. So `profile="real"`
        needs `turn_costs=None`.

    Attributes
    ----------
    network, source, target, k, theta, algorithm
        Set one to search again. A value that is refused changes nothing. `network` reads back as a `Network`.
    predict
        Whether `forward` first asks what becomes of a path.
    step
        The index of the frame on display. Set it to move.
    bounds
        Whether a label search uses lower bounds. Changing it searches again.
    projector
        Whether the type is large.

    Examples
    --------
    >>> stepper = Stepper("paper-example", "s", "t")
    >>> stepper.next_route()
    >>> stepper.frame.sentence
    "s→n3→n4→t, of length 10, shares 3 of route 1's 8: 0.375 ≤ θ. It is route 2."
    """

    network = AnyValue()
    source = AnyValue()
    target = AnyValue()
    k = AnyValue()
    theta = AnyValue()
    algorithm = AnyValue()
    step = CInt(0)
    bounds = Bool(True)
    projector = Bool(False)
    predict = Bool(False)
    _desk = AnyValue(Desk())

    def __init__(
        self,
        network: Any,
        source: NodeId,
        target: NodeId,
        k: int = 3,
        theta: float = 0.5,
        *,
        algorithm: str = "multipass",
        projector: bool = False,
        **options: Any,
    ) -> None:
        asked = {"network": network, "source": source, "target": target, "k": k, "theta": theta, "algorithm": algorithm}
        self._recording = self._proposed = record(first_question(**asked, **options))
        self._history: deque[tuple[Recording, int]] = deque(maxlen=_MOST_UNDONE)
        self._picture: StepperDiagram | StepperMap | None = None
        self._viewports: WeakKeyDictionary[Network, Viewport] = WeakKeyDictionary()
        self._map_size: dict[str, Any] | None = None
        super().__init__(_dom_classes=["kspwlo", "kspwlo-explorer", "kspwlo-stepper"])
        self._set_traits(self._recording)
        self.projector = projector
        self._build_view()
        self._show(self._recording, 0, Desk())

    @property
    def result(self) -> Result:
        """What the search returned."""
        return self._recording.result

    @property
    def frames(self) -> list[Frame]:
        """Every step."""
        return self._recording.frames

    @property
    def frame(self) -> Frame:
        """The step on display. Its `sentence` says what happens there."""
        return self.frames[self.step]

    def forward(self) -> None:
        """Go one step on, unless this is the last. With `predict`, a question may come first."""
        quiz = self._desk.quiz
        if quiz:
            self._go_to(quiz.answered_at)
        elif self.predict and (quiz := quiz_before(self._recording, self.step + 1)):
            self._desk = self._desk.cleared()._replace(quiz=quiz)
        else:
            self._go_to(self.step + 1)

    def back(self) -> None:
        """Go one step back, unless this is the first."""
        self._go_to(self.step if self._desk.quiz else self.step - 1)

    def next_route(self) -> None:
        """Go to the step at which the next route is found or θ is raised, or else to the end."""
        stops = (step for step, frame in enumerate(self.frames) if frame.finds_route or frame.line == "raise")
        self._go_to(next((step for step in stops if step > self.step), len(self.frames) - 1))

    def next_pruning(self, lemma: int) -> None:
        """Go to the next label that a lemma drops. If there is none, stay and say so.

        Parameters
        ----------
        lemma
            2 for too much overlap, or 3 for a better label at the same node.
        """
        fate = f"lemma {whole_number('lemma', lemma, 2, 3)}"
        steps = [step for step, frame in enumerate(self.frames) if frame.fate == fate]
        later = [step for step in steps if step > self.step]
        if later:
            self._go_to(later[0])
        else:
            notice = f"Lemma {lemma} drops no label {'after this step' if steps else 'in this replay'}."
            self._desk = self._desk.cleared()._replace(notice=notice)

    def update(self, **changes: Any) -> None:
        """Change several things at once, and search again. If one is refused, nothing changes.

        Parameters
        ----------
        **changes
            Arguments of `Stepper`, except `projector`.
        """
        self._set_traits(record(self._recording.question.changed(**changes)))
        self._adopt()

    def undo(self) -> None:
        """Take back the last change of the graph or the question, and return to the step that was shown then."""
        if self._history:
            recording, step = self._history.pop()
            notice = self._difference(recording, self._recording)
            self._show(recording, step, self._desk.cleared()._replace(notice=notice))
            self._set_traits(recording)

    def save_slides(self, path: str | os.PathLike[str], steps: Iterable[int] | None = None) -> None:
        """Write steps into a PDF file, a page each.

        Parameters
        ----------
        path
            The file to write.
        steps
            Values of `step`, which counts from 0. By default, those added under **Keep**, each as it was then, or
            else the one on display.
        """
        from kspwlo_widgets.stepper.slides import as_pdf  # It loads Matplotlib.

        slides = self._slides
        if steps is not None:
            last = len(self.frames) - 1
            slides = [Slide(self._recording, whole_number("A step", step, 0, last)) for step in steps]
        if not slides:
            raise KspwloError("steps is empty; give at least one.")
        with replacing(Path(path).expanduser()) as draft:
            draft.write_bytes(as_pdf(slides))

    def close(self) -> None:
        """Remove the stepper from the page, and free its widgets."""
        if hasattr(self, "_sketch"):
            close_all([self._sketch, self])

    def __repr__(self) -> str:
        return f"<Stepper of {self.algorithm}: step {self.step + 1} of {len(self.frames)}>"

    @property
    def _on_display(self) -> Slide:
        """While a question is open, `step` is still the one before that which it is about."""
        quiz = self._desk.quiz
        return Slide(self._recording, self.step + 1, quiz.frame) if quiz else Slide(self._recording, self.step)

    @property
    def _slides(self) -> Sequence[Slide]:
        return self._desk.slides or [self._on_display]

    def _go_to(self, step: int) -> None:
        self.step = step
        self._desk = self._desk.cleared()

    def _edit(self, network: Network, amends: bool) -> None:
        """An edit that `amends` the last one takes its place, as if the graph between them had never been."""
        recording = record(self._recording.question._replace(network=network))
        self._viewports[network] = self._viewport.holding(network)
        if amends:
            self._follow(recording, *self._history.pop())
        self._set_traits(recording)

    def _set_traits(self, recording: Recording) -> None:
        self._proposed = recording
        with self.hold_trait_notifications():
            for name in TRAITS:
                setattr(self, name, getattr(recording.question, name))

    @validate(*TRAITS)
    def _answerable(self, proposal: Any) -> Any:
        """The search is made before the trait changes, so that a refusal leaves all as it was."""
        values = {name: getattr(self, name) for name in TRAITS} | {proposal.trait.name: proposal.value}
        question = self._proposed.question.changed(**values)
        if question != self._proposed.question:
            self._proposed = record(question)
        return getattr(self._proposed.question, proposal.trait.name)

    @validate("step")
    def _within_the_replay(self, proposal: Any) -> int:
        return max(0, min(proposal.value, len(self.frames) - 1))

    @observe(*TRAITS)
    def _adopt(self, _: Any = None) -> None:
        if self._proposed is not self._recording:
            self._follow(self._proposed, self._recording, self.step)

    def _follow(self, new: Recording, old: Recording, old_step: int) -> None:
        """A replay that says the same as before keeps its step, and one that was at its end stays there."""
        self._history.append((old, old_step))
        desk = self._desk.cleared()
        if [frame.sentence for frame in new.frames] == [frame.sentence for frame in old.frames]:
            self._show(new, old_step, desk)
        else:
            step = len(new.frames) - 1 if old_step == len(old.frames) - 1 else 0
            notice = self._difference(new, old) if new.question.bounds == old.question.bounds else ""
            self._show(new, step, desk._replace(notice=notice, offers_undo=not desk.panel))

    def _difference(self, new: Recording, old: Recording) -> str:
        if self.predict:
            return ""  # It would give the answers away.
        now, before = (", ".join(map(shown.words.cost, shown.result.costs)) or "none" for shown in (new, old))
        return f"Route lengths: {now}, as before." if now == before else f"Route lengths: {now}. Before: {before}."

    def _build_view(self) -> None:
        actions = Actions(self)
        acting = actions.table(), actions.refuse
        self._toolbar, self._heading, self._sketch, self._routes, self._side = (LiveHtml(*acting) for _ in range(5))
        self._slider = IntSlider(description="Step", readout=False)
        self._play = Play(show_repeat=False)
        for control in (self._slider, self._play):
            link((self, "step"), (control, "value"))
        self._stage = VBox(_dom_classes=["kspwlo-stage"])
        self._page = Page({"resize": self._resize_map, "grab": _ignore, "let-go": _ignore, "move-view": _ignore})
        self.children = [
            HBox([self._play, self._toolbar], _dom_classes=["kspwlo-toolbar"]),
            self._slider,
            self._heading,
            HBox([self._stage, self._side], _dom_classes=["kspwlo-middle"]),
            self._page,
            _Hands(*acting),
        ]

    def _show(self, recording: Recording, step: int, desk: Desk) -> None:
        old, self._picture = self._picture, None  # Nothing is painted until all is in place.
        self._recording = recording
        self.step = 0
        self._slider.max = self._play.max = len(recording.frames) - 1
        self._play.interval = _MILLISECONDS_PER_STEP["diagram" if recording.words.is_diagram else "map"]
        self.step = step
        self._desk = desk
        if recording.words.is_diagram:
            self._picture = StepperDiagram(recording.result, recording.words, self._viewport_for(recording))
            self._stage.children = [self._sketch, self._routes]
        else:
            self._picture = StepperMap(recording.result, recording.words)
            self._page.maps = [self._picture.map_id]
            self._stage.children = [self._picture.widget, self._routes]
            if self._map_size:
                self._picture.resize(self._map_size)
        if isinstance(old, StepperMap):
            close_all([old.widget])
        self._paint()

    def _viewport_for(self, recording: Recording) -> Viewport:
        """Each graph remembers its viewport, and an edited one inherits it."""
        network = recording.result.network
        if network not in self._viewports:
            self._viewports[network] = Viewport.fitting(diagram_for(recording.result, recording.words))
        self._viewport = self._viewports[network]
        return self._viewport

    def _resize_map(self, event: dict[str, Any]) -> None:
        self._map_size = event
        if isinstance(self._picture, StepperMap):
            self._picture.resize(event)

    @observe("projector")
    def _resize_type(self, _: Any) -> None:
        (self.add_class if self.projector else self.remove_class)("kspwlo-projector")

    @observe("step", "predict")
    def _move_on(self, _: Any) -> None:
        self._desk = self._desk.cleared()

    @observe("step", "_desk", "predict", "projector")
    def _paint(self, _: Any = None) -> None:
        if self._picture is None:
            return
        recording = self._recording
        desk = self._desk
        frame = self._on_display.frame
        self._toolbar.html = controls.toolbar(recording, desk, self.predict, self.projector)
        if desk.quiz:
            self._heading.html = controls.question_bar(desk.quiz)
        else:
            told = panels.heading(frame, recording.title(frame), self.step, len(self.frames), desk.remark)
            self._heading.html = controls.selection_bar(recording, desk) or told
        self._routes.html = panels.routes(frame, recording.result, recording.words)
        self._side.html = tag("div.side", tag("div.body", self._panel(frame), data_panel=desk.panel))
        if isinstance(self._picture, StepperMap):
            self._picture.show(frame)
        else:
            self._sketch.html = self._picture.html(frame, desk)

    def _panel(self, frame: Frame) -> Markup:
        recording = self._recording
        desk = self._desk
        notice = controls.notice(desk)
        if desk.panel == "edit":  # Below the controls, so that they do not move under the mouse.
            return join(controls.edit_panel(recording, desk, bool(self._history)), notice)
        if desk.panel == "keep":
            return join(notice, controls.keep_panel(self._on_display, desk, self.projector))
        return join(notice, panels.working(frame, recording.pseudocode, recording.result.query.options.get("bounds")))


def _ignore(_: dict[str, Any]) -> None:
    """For gestures that only the explorer has a use for."""
