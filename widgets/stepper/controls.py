"""The stepper's controls as HTML: the toolbar, the bar of a selection or a question, and the two panels."""

import contextlib
from collections import deque
from typing import Any

from kspwlo import Network, load
from kspwlo.catalogue import find_city
from kspwlo.display import captions
from kspwlo.errors import KspwloError
from kspwlo.export.code import _filled, _literal
from kspwlo.search.options import OPTIONS
from kspwlo_widgets.html import FULL_WINDOW, Markup, button, checkbox, join, select, tag
from kspwlo_widgets.stepper.edits import Draft, read_graph, why_fixed
from kspwlo_widgets.stepper.panels import Desk
from kspwlo_widgets.stepper.quiz import ANSWERS, Quiz
from kspwlo_widgets.stepper.recording import Recording, Slide, replayable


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
    name = recording.words.node
    network = recording.result.network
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
    algorithm_options = question.searching.options if question.searching else ()
    rows = [
        tag(
            "div.row.wrap",
            _choice("Algorithm", "algorithm", algorithms, question.algorithm),
            (
                _choice(
                    option.name.capitalize(), option.name, {choice: choice for choice in option.choices},
                    question.options.get(option.name, option.default),
                )
                for option in algorithm_options
                if option.choices
            ),
        ),
        tag("div.row.wrap", _field("k", "k", question.k), _field("θ", "theta", f"{question.theta:.15g}")),
    ]  # fmt: skip
    if recording.words.is_diagram:
        network = question.network
        words = recording.words
        nodes = {str(node): words.node(node) for node in range(network.node_count)}
        ends = _choice("From", "source", nodes, str(words.source)), _choice("To", "target", nodes, str(words.target))
        rows.append(tag("div.row.wrap", ends))
    undo = button("Undo", "undo", disabled=not can_undo, title="Ctrl+Z")
    reason = why_fixed(recording.result.query)
    if reason:
        return join(rows, tag("div.row", undo), tag("p.hint", reason))
    tools = (button(f"Add {tool}", "tool", tool, pressed=desk.tool == tool) for tool in ("node", "edge"))
    hint = "Click a weight or a node to change or remove it. Drag a node to move it."
    return join(rows, tag("div.row.wrap", tools, undo), tag("p.hint", hint))


def keep_panel(shown: Slide, desk: Desk, projector: bool) -> Markup:
    recording = shown.recording
    chosen = (_chosen_slide(slide, recording) for slide in desk.slides)
    saving = f"Save {len(desk.slides)} steps as PDF" if len(desk.slides) > 1 else "Save as PDF"
    add = button("Add this step", "add-slide", disabled=any(slide.key == shown.key for slide in desk.slides))
    return join(
        tag("div.row.wrap", tag("h4", "Slides"), add, button(saving, "save-slides")),
        tag("div.row.wrap", chosen if desk.slides else tag("p.hint", "With no step added, this one is saved.")),
        tag("div.row", tag("button", "Copy as code", type="button", data_copy=True)),
        tag("pre", as_code(recording, projector)),
    )


def _chosen_slide(slide: Slide, on_display: Recording) -> Markup:
    name = f"{slide.step + 1}{'?' if slide.question else ''}"
    if slide.recording is not on_display:
        name += " (earlier)"
    leave_out = f"Leave out step {name}"
    return button(
        f"{name} ✕", "remove-slide", slide.key, title=slide.frame.sentence, aria_label=leave_out, data_key=slide.key
    )


def _bar(*contents: Markup) -> Markup:
    return tag("div.row.narration.bar", contents)


def _choice(label: str, name: str, choices: dict[str, str], chosen: str) -> Markup:
    return tag("label.row", label, select(label, choices, chosen, data_action="ask", data_value=name))


def _field(label: str, name: str, value: object) -> Markup:
    field = tag("input.number", value=value, inputmode="decimal", data_action="ask", data_value=name, aria_label=label)
    return tag("label.row", tag("i", label), field)


# The Python that opens the same stepper again.


def as_code(recording: Recording, projector: bool) -> str:
    question = recording.question
    query = recording.result.query
    keywords: dict[str, Any] = {"k": question.k, "theta": question.theta, "algorithm": question.algorithm}
    if not question.bounds:
        keywords["bounds"] = False
    for name, value in question.options.items():
        if name not in ("trace", "cancel"):
            keywords[name] = getattr(query, name) if name in OPTIONS else value
    if not why_fixed(query):
        keywords.pop("weight", None)  # It names the graph's own, which is the only one that is written.
    if projector:
        keywords["projector"] = True
    arguments = [_literal(question.source), _literal(question.target)]
    arguments += [f"{name}={_literal(value)}" for name, value in keywords.items()]
    if why_fixed(query):
        setup = query.network.derived("code that loads it", lambda: _loading(query.network))
    else:
        setup, further = _graph(Draft(query.network).finished())
        arguments += further
    if question.is_own:
        setup += f"# Run your kspwlo.register({_literal(question.algorithm)}, ...) first.\n"
    imports = "import kspwlo\nfrom kspwlo_widgets import Stepper"
    return f"{imports}\n\n{setup}Stepper(\n{_filled(['network', *arguments])})\n"


def _loading(network: Network) -> str:
    with contextlib.suppress(KspwloError):
        city = find_city(network.name)
        if city and load(city.name).fingerprint == network.fingerprint:
            return f"network = kspwlo.load({_literal(city.name)})\n"
    return "# `network` is your own network, from kspwlo.load(...).\n"


def _graph(network: Network) -> tuple[str, list[str]]:
    """Code that defines `network`, and the arguments that go with it. It is text wherever that reads back the same."""
    draft = Draft(network)
    edges = _typed_edges(draft)
    text = _filled(edges).replace(",\n", "\n")
    turns = [(network.edge(turn[0])[0], *(network.edge(edge)[1] for edge in turn)) for turn in network.forbidden_edges]
    with contextlib.suppress(KspwloError):
        is_quotable = all(edge.isprintable() and not {'"', "\\"} & set(edge) for edge in edges)
        if is_quotable and _facts(read_graph(text, True, draft.places, turns)) == _facts(network):
            places = _filled(f"{_literal(node)}: {_literal(place)}" for node, place in draft.places.items())
            further = ["positions=positions", *([f"forbidden_turns={_literal(turns)}"] if turns else [])]
            return f'network = """\n{text}"""\npositions = {{\n{places}}}\n', further
    names = ("nodes", "tail", "head", "columns", "x", "y", "forbidden_edges")
    facts = dict(zip(names, _facts(network), strict=True))
    facts["columns"] = {network.weight: facts["columns"]}
    lines = "".join(f"    {name}={_literal(value)},\n" for name, value in facts.items())
    return f"network = kspwlo.Network(\n{lines})\n", []


def _facts(network: Network) -> list[Any]:
    arrays: list[Any] = [network.tail, network.head, network.columns[network.weight], network.x, network.y]
    return [list(network.nodes), *(array.tolist() for array in arrays), list(network.forbidden_edges)]


def _typed_edges(draft: Draft) -> list[str]:
    """Two edges are written as one only where that keeps each node's edges in order, for the order breaks ties."""
    waiting = {node: deque(arc for arc in draft.arcs if arc.tail == node) for node in draft.places}
    typed = []
    while fronts := [queue[0] for queue in waiting.values() if queue]:
        at_front = {arc[:3] for arc in fronts}
        left = {arc[:3] for queue in waiting.values() for arc in queue}
        pairs = [arc for arc in fronts if arc.tail != arc.head and (arc.head, arc.tail, arc.weight) in at_front]
        one_way = [arc for arc in fronts if (arc.head, arc.tail, arc.weight) not in left]
        arc = (pairs or one_way or fronts)[0]
        waiting[arc.tail].popleft()
        if pairs:
            waiting[arc.head].popleft()
        typed.append(f"{arc.tail}{'↔' if pairs else '→'}{arc.head} {repr(arc.weight).removesuffix('.0')}")
    return typed
