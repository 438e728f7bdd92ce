"""The stepper: one search, replayed a step at a time."""

from typing import Any

from ipywidgets import Button, Checkbox, HBox, IntSlider, Play, VBox, jslink, link
from traitlets import Any as AnyValue
from traitlets import Bool, CInt, observe, validate

from kspwlo import Result
from kspwlo.display import layout
from kspwlo.network import NodeId
from kspwlo_widgets.html.live_html import LiveHtml, Page
from kspwlo_widgets.maps.layers import close_all
from kspwlo_widgets.stepper import panels
from kspwlo_widgets.stepper.diagram import StepperDiagram
from kspwlo_widgets.stepper.map import StepperMap
from kspwlo_widgets.stepper.question import TRAITS, first_question
from kspwlo_widgets.stepper.recording import Recording, record
from kspwlo_widgets.stepper.replays.frame import Frame

_MILLISECONDS_PER_STEP = {"diagram": 1400, "map": 250}


class Stepper(VBox):
    """Replays what an algorithm really did on one trip, forwards and backwards.

    Parameters
    ----------
    network
        Anything that `kspwlo.load` takes, or a list of edges `(u, v, weight)`. They are one-way unless
        `directed=False`, and `positions` and `forbidden_turns` are those of `Network.from_edges`.
    source, target, k, theta
        The trip and what is asked of its routes, as for `kspwlo.solve`.
    algorithm
        `k-shortest`, `bsl`, `onepass`, `multipass`, `onepass+`, `svp+` or `esx`. The relaxation of θ is shown by
        `svp-c`, `esx-c` and `complete`, whose candidates are the 200 shortest paths.
    projector
        Start with type that a class can read.
    **options
        Those of `kspwlo.solve`. `bounds=False` gives a label search the order of the paper's examples.

    Attributes
    ----------
    step
        The index of the frame on display. Set it to move.
    bounds
        Whether a label search uses lower bounds. Changing it searches again.
    projector
        Whether the type is large.
    frames, result
        Every step, and what the search returned.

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
        super().__init__(_dom_classes=["kspwlo", "kspwlo-explorer", "kspwlo-stepper"])
        self._set_traits(self._recording)
        self.projector = projector
        self._build_view()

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
        """Go one step on, unless this is the last."""
        self.step += 1

    def back(self) -> None:
        """Go one step back, unless this is the first."""
        self.step -= 1

    def next_route(self) -> None:
        """Go to the step at which the next route is found or θ is raised, or else to the end."""
        stops = (step for step, frame in enumerate(self.frames) if frame.finds_route or frame.line == "raise")
        self.step = next((step for step in stops if step > self.step), len(self.frames) - 1)

    def close(self) -> None:
        """Remove the stepper from the page, and free its widgets."""
        if hasattr(self, "_links"):
            close_all([self._links, self])

    def __repr__(self) -> str:
        return f"<Stepper of {self.algorithm}: step {self.step + 1} of {len(self.frames)}>"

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

    def _build_view(self) -> None:
        is_diagram = layout.is_diagram(self.result.network)
        self._picture = StepperDiagram(self.result, self._recording.words) if is_diagram else StepperMap(self.result)
        self._heading, self._routes, self._side = LiveHtml(), LiveHtml(), LiveHtml()
        self._slider = IntSlider(description="Step", max=len(self.frames) - 1, readout=False)
        self._play = Play(max=self._slider.max, interval=_MILLISECONDS_PER_STEP["diagram" if is_diagram else "map"])
        self._play.show_repeat = False
        self._links = [jslink((self._play, "value"), (self._slider, "value"))]
        link((self, "step"), (self._slider, "value"))
        raises_theta = any(frame.line == "raise" for frame in self.frames)
        controls = [
            _button("Back", "step-backward", self.back),
            self._play,
            _button("Forward", "step-forward", self.forward),
            _button("Next route or θ" if raises_theta else "Next route found", "fast-forward", self.next_route),
            self._slider,
        ]
        if "bounds" in self.result.query.options:
            self.bounds = self.result.query.options["bounds"]
            controls.append(Checkbox(description="Lower bounds", indent=False))
            link((self, "bounds"), (controls[-1], "value"))
        controls.append(Checkbox(description="Projector", indent=False))
        link((self, "projector"), (controls[-1], "value"))
        left = VBox([self._picture.widget, self._routes], _dom_classes=["kspwlo-stage"])
        page = Page({"resize": self._picture.resize})
        if isinstance(self._picture, StepperMap):
            page.maps = [self._picture.map_id]
        self.children = [
            HBox(controls, _dom_classes=["kspwlo-toolbar"]),
            self._heading,
            HBox([left, self._side], _dom_classes=["kspwlo-middle"]),
            page,
        ]
        self._paint()

    @validate("step")
    def _within_the_replay(self, proposal: Any) -> int:
        return max(0, min(proposal.value, len(self.frames) - 1))

    @observe(*TRAITS)
    def _adopt(self, _: Any) -> None:
        if self._proposed is not self._recording:
            self.step = 0
            self._recording, old = self._proposed, [self._links, self.children]
            self._build_view()
            close_all(old)

    @observe("projector")
    def _resize(self, _: Any) -> None:
        (self.add_class if self.projector else self.remove_class)("kspwlo-projector")

    @observe("step")
    def _paint(self, _: Any = None) -> None:
        frame, result = self.frame, self.result
        title = self._recording.title(frame)
        self._heading.html = panels.heading(frame, title, self.step, len(self.frames))
        self._routes.html = panels.routes(frame, result, self._recording.words)
        self._side.html = panels.side(frame, self._recording.pseudocode)
        self._picture.show(frame)


def _button(label: str, icon: str, action: Any) -> Button:
    button = Button(description=label, icon=icon, tooltip=label)
    button.on_click(lambda _: action())
    return button
