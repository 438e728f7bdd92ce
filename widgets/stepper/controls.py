"""The stepper's controls as HTML: the toolbar, the bar of a selection or a question, and the two panels."""

from kspwlo.display import captions
from kspwlo_widgets.html.markup import FULL_WINDOW, Markup, button, checkbox, join, select, tag
from kspwlo_widgets.stepper.code import as_code
from kspwlo_widgets.stepper.desk import Desk
from kspwlo_widgets.stepper.edits import why_fixed
from kspwlo_widgets.stepper.quiz import ANSWERS, Quiz
from kspwlo_widgets.stepper.recording import Recording, replayable


def toolbar(recording: Recording, desk: Desk, predict: bool, projector: bool) -> Markup:
    raises_theta = any(frame.line == "raise" for frame in recording.frames)
    jumps = [
        button("Next route or θ" if raises_theta else "Next route found", "next-route", title="Key: R"),
        *(
            button(f"Lemma {lemma}", "next-pruning", lemma, title=f"The next pruning by Lemma {lemma}. Key: {lemma}")
            for lemma in (2, 3)
            if f"lemma {lemma}" in recording.pseudocode
        ),
    ]
    steps = (
        button("Back", "back", title="Keys: ← or Page Up"),
        button("Forward", "forward", title="Keys: → or Page Down"),
    )
    has_choices = "deviate" not in recording.pseudocode
    return tag(
        "div.row.wrap",
        tag("div.segments", steps),
        tag("div.segments", jumps),
        has_choices
        and checkbox("Predict", predict, "tick", "predict", "Ask the class before a path is kept or dropped"),
        tag("span.grow"),
        tag(
            "div.segments",
            button("Edit", "panel", "edit", pressed=desk.panel == "edit", title="Change the graph or the question"),
            button("Keep", "panel", "keep", pressed=desk.panel == "keep", title="Slides, and the code"),
        ),
        checkbox("Projector", projector, "tick", "projector"),
        FULL_WINDOW,
    )


def question_bar(quiz: Quiz) -> Markup:
    answers = (button(ANSWERS[choice], "answer", choice) for choice in quiz.choices)
    return _bar(tag("div.grow", tag("p.sentence", quiz.frame.sentence, role="status"), tag("div.row.wrap", answers)))


def selection_bar(recording: Recording, desk: Desk) -> Markup | None:
    """It takes the sentence's place, so that the picture keeps its size."""
    name, network = recording.words.node, recording.result.network
    close = button("Cancel" if desk.tool else "Close", "deselect")
    if desk.tool == "node":
        return _bar(tag("p.sentence.grow", "Click where the new node goes."), close)
    if desk.tool == "edge":
        which = "starts" if desk.node is None else f"from {name(desk.node)} ends"
        return _bar(tag("p.sentence.grow", f"Click the node where the new edge {which}."), close)
    if desk.node is not None:
        ends = (button(f"Make it the {end}", "end", end) for end in ("source", "target"))
        choices = button("Add edge from here", "tool", "edge"), ends, button("Remove", "remove")
        return _bar(tag("div.row.wrap.grow", tag("b.sentence", name(desk.node)), choices), close)
    if not desk.edges:
        return None
    edge = desk.edges[0]
    tail, head = name(network.tail.item(edge)), name(network.head.item(edge))
    ways = {"both": f"{tail} ↔ {head}", "onward": f"{tail} → {head}", "back": f"{head} → {tail}"}
    weight = f"{recording.result.weights[edge]:.15g}"
    field = tag("input.number", name="weight", value=weight, inputmode="decimal", autocomplete="off", data_focus=True)
    nudges = button("−", "nudge", -1, aria_label="1 less"), button("+", "nudge", 1, aria_label="1 more")
    form = tag(
        "form.row.wrap.grow",
        select("Direction", ways, "both" if len(desk.edges) == 2 else "onward", data_action="direction"),
        tag("label.row", "Weight", field), tag("button", "Set", type="submit"), tag("div.segments", nudges),
        button("Remove", "remove"),
        data_action="weight", data_key=edge,
    )  # fmt: skip
    return _bar(form, close)


def notice(desk: Desk) -> Markup:
    if desk.is_refusal:
        return tag("div.notice.warning", desk.notice, role="alert")
    undo = desk.offers_undo and button("Undo", "undo")
    return tag("div.notice.row", tag("span.grow", desk.notice), undo) if desk.notice else join()


def edit_panel(recording: Recording, desk: Desk, can_undo: bool) -> Markup:
    question = recording.question
    algorithms = {name: captions.label(name) for name in replayable()}
    own = question.searching.options if question.searching else ()
    rows = [
        tag(
            "div.row.wrap",
            _choice("Algorithm", "algorithm", algorithms, question.algorithm),
            (
                _choice(
                    option.name.capitalize(), option.name, {choice: choice for choice in option.choices},
                    question.options.get(option.name, option.default),
                )
                for option in own
                if option.choices
            ),
        ),
        tag("div.row.wrap", _field("k", "k", question.k), _field("θ", "theta", f"{question.theta:.15g}")),
    ]  # fmt: skip
    if recording.words.is_diagram:
        network, words = question.network, recording.words
        nodes = {str(node): words.node(node) for node in range(network.node_count)}
        ends = _choice("From", "source", nodes, str(words.source)), _choice("To", "target", nodes, str(words.target))
        rows.append(tag("div.row.wrap", ends))
    undo = button("Undo", "undo", disabled=not can_undo, title="Ctrl+Z")
    if reason := why_fixed(recording.result.query):
        return join(rows, tag("div.row", undo), tag("p.hint", reason))
    tools = (button(f"Add {tool}", "tool", tool, pressed=desk.tool == tool) for tool in ("node", "edge"))
    hint = "Click a weight or a node to change or remove it. Drag a node to move it."
    return join(rows, tag("div.row.wrap", tools, undo), tag("p.hint", hint))


def keep_panel(recording: Recording, desk: Desk, step: int, projector: bool) -> Markup:
    chosen = (
        button(f"{own + 1} ✕", "slide", own, aria_label=f"Leave out step {own + 1}", data_key=own)
        for own in desk.slides
    )
    saving = f"Save {len(desk.slides)} steps as PDF" if len(desk.slides) > 1 else "Save as PDF"
    add = button("Add this step", "slide", step, disabled=step in desk.slides)
    return join(
        tag("div.row.wrap", tag("h4", "Slides"), add, button(saving, "save-slides")),
        tag("div.row.wrap", chosen if desk.slides else tag("p.hint", "With no step added, this one is saved.")),
        tag("div.row", tag("button", "Copy as code", type="button", data_copy=True)),
        tag("pre", as_code(recording, projector)),
    )


def _bar(*contents: Markup) -> Markup:
    return tag("div.row.narration.bar", contents)


def _choice(label: str, name: str, choices: dict[str, str], chosen: str) -> Markup:
    return tag("label.row", label, select(label, choices, chosen, data_action="ask", data_value=name))


def _field(label: str, name: str, value: object) -> Markup:
    field = tag("input.number", value=value, inputmode="decimal", data_action="ask", data_value=name, aria_label=label)
    return tag("label.row", tag("i", label), field)
