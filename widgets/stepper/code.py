"""The Python that opens the same stepper again."""

import contextlib
from collections import deque
from typing import Any

from kspwlo import Network, load
from kspwlo.catalogue import find_city
from kspwlo.errors import KspwloError
from kspwlo.export.code import _filled, _literal
from kspwlo.options import OPTIONS
from kspwlo_widgets.stepper.edits import Draft, why_fixed
from kspwlo_widgets.stepper.graph_text import read_graph
from kspwlo_widgets.stepper.recording import Recording


def as_code(recording: Recording, projector: bool) -> str:
    question, query = recording.question, recording.result.query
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
