"""A student's notebook: writing it, and reading the answers in it as text, without running anything."""

import base64
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from kspwlo.errors import KspwloError
from kspwlo.homework import answers
from kspwlo.homework.key import VERSION, Sheet
from kspwlo.homework.questions import FORMS, PLACES, K, Problem, arrows

LARGEST_NOTEBOOK_MB = 20

_STAMP = re.compile(r"kspwlo sheet ([0-9a-f]{12}), format (\d{1,6})")
_CALL = re.compile(r"""^[ \t]*answer ?\(\s*["']?(\d{1,3})["']?\s*,""", re.MULTILINE)
_QUOTES = "\"'“”‘’„ "
_HINTS = {
    answers.AS_PATH: "only the nodes, such as s→a→t or s->a->t",
    answers.AS_SHARE: "only a fraction or three decimals, such as 2/3 or 0.667",
    answers.AS_DROPPED: "only the letters, such as A and B",
    answers.AS_KEPT: "only the letters, such as A and B",
    answers.AS_NUMBERS: "only the lengths, such as 5, 6, 7",
}


class Notebook(NamedTuple):
    codes: set[str]  # of the sheets that its cells come from
    written: dict[str, list[str]]  # for each question that has a cell, its different answers


def hint_for(question: str) -> str:
    """The form of its answer."""
    return _HINTS[FORMS[question]]


def read_answer(question: str, text: str) -> Any:
    value = answers.read(FORMS[question], text)
    if FORMS[question] is answers.AS_PATH and not set(value) <= set(PLACES):
        raise KspwloError(f"The nodes are {', '.join(PLACES)}.")
    return value


def read_notebook(path: Path) -> Notebook:
    """An error's kind is the word for it in the marks."""
    try:
        if path.stat().st_size > LARGEST_NOTEBOOK_MB * 10**6:
            raise KspwloError(f"It has more than {LARGEST_NOTEBOOK_MB} MB. Clear its outputs.", kind="too large")
        content = path.read_bytes()
    except OSError as error:
        raise KspwloError(f"It cannot be read: {error.strerror}.", kind="damaged") from None
    try:
        stored = json.loads(content)
        sources = ["".join(cell["source"]) for cell in stored["cells"]]
        # The stamp stands twice, because some editors drop metadata, and some students delete cells.
        stamps = _STAMP.findall("\n".join([str(stored.get("metadata", {}).get("kspwlo")), *sources]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise KspwloError("It is damaged, or is no notebook.", kind="damaged") from None
    if any(int(version) > VERSION for _, version in stamps):
        raise KspwloError("It was made by a newer kspwlo.", kind="other sheet")
    written: dict[str, dict[str, None]] = {}
    for source in sources:
        for question, text in _answers_in(source):
            written.setdefault(question, {})[text] = None
    return Notebook({code for code, _ in stamps}, {key: list(filter(None, texts)) for key, texts in written.items()})


def _answers_in(source: str) -> Iterator[tuple[str, str]]:
    """What each call of `answer` holds, even if Python would refuse it for a missing quote or bracket."""
    _, *parts = _CALL.split(source)
    for question, rest in zip(parts[::2], parts[1::2], strict=True):
        text = ""
        depth = 1
        for character in re.sub("#.*", "", rest[: 2 * answers.LONGEST_ANSWER]):
            depth += {"(": 1, ")": -1}.get(character, 0)
            if depth == 0:
                break
            text += character
        text = " ".join(text.split()).rstrip(",").strip(_QUOTES)
        if question in FORMS:
            yield question, "" if text in ("...", "…") else text


def notebook_bytes(sheet: Sheet) -> bytes:
    stamp = f"kspwlo sheet {sheet.code}, format {VERSION}"
    cells: list[dict[str, Any]] = []
    for number, (kind, source) in enumerate(_cells(sheet.name, sheet.problem, stamp)):
        cell: dict[str, Any] = {"cell_type": kind, "id": f"cell-{number}", "source": source.splitlines(keepends=True)}
        if kind == "code":
            cells.append(cell | {"metadata": {"deletable": False}, "execution_count": None, "outputs": []})
        else:
            cells.append(cell | {"metadata": {"deletable": False, "editable": False}})
    kernel = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
    metadata = {"kernelspec": kernel, "kspwlo": stamp, "language_info": {"name": "python"}}
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return f"{json.dumps(notebook, ensure_ascii=False, indent=1, sort_keys=True)}\n".encode()


def _cells(name: str, problem: Problem, stamp: str) -> Iterator[tuple[str, str]]:
    # A span each, so that no sign is taken for Markdown, HTML or a formula.
    name = re.sub(r"[\\`*_\[\]<>&$#~|:@]", lambda sign: f"<span>&#{ord(sign[0])};</span>", name)
    yield (
        "markdown",
        f"# Homework for {name}\n\n"
        "This network is yours alone. Every road is two-way, and its number is its length. We travel from `s` to `t`, "
        f"with **k = {K}** and **θ = {problem.theta}**. Lessons 1, 2 and 4 explain the terms.\n\n"
        "Run the next cell first. Work by hand, and put each answer in place of the dots, between the quotation marks. "
        "**Run each answer's cell**: it says whether the answer can be read, but not whether it is right. "
        "**Save the notebook, and hand in this file.**",
    )
    yield "code", "from kspwlo_notebooks.homework import answer"
    for title, questions in _parts(problem).items():
        yield "markdown", f"## {title}\n\n{_picture(problem)}"
        for number, question in questions.items():
            yield "markdown", f"**{number}.** {question}"
            # Within quotes, Python takes whatever is typed, so that `answer` gets to speak.
            yield "code", f'answer("{number}", "...")  # {hint_for(number)}'
    roads = ", ".join(f"{road[0]}↔{road[1]}&nbsp;{length}" for road, length in problem.roads.items())
    yield "markdown", f"The roads, as text: {roads}.\n\nThis is {stamp}."


def _parts(problem: Problem) -> dict[str, dict[str, str]]:
    one, other = map(arrows, problem.pair)
    return {
        "The exact routes": {
            "1": "Which path is route 1?",
            "2": f"What is the similarity of `{one}` and `{other}`?",
            "3": "Which path is route 2?",
            "4": "Which path is route 3?",
        },
        "The lemmas": {
            "5": "Route 1 is the only route so far. Which of these labels does Lemma 2 drop?\n\n"
            f"{_lettered(problem.lemma_2_labels)}",
            "6": f"Route 1 is still the only route, and just these labels end at `{problem.lemma_3_labels[0][-1]}`. "
            f"Which survive Lemma 3?\n\n{_lettered(problem.lemma_3_labels)}",
        },
        "A heuristic": {
            "7": f"What is the single-via path of `{problem.via}`?",
            "8": "SVP+ misses an exact route here. What are the lengths of the three routes that it finds?",
        },
    }


def _lettered(labels: list[str]) -> str:
    return " &emsp; ".join(f"{letter}:&nbsp;`{arrows(label)}`" for letter, label in zip("ABCD", labels, strict=True))


def _picture(problem: Problem) -> str:
    """Plain SVG shows before anything has run, and unlike a figure it has the same bytes on every computer."""
    at = {node: (31 + 166 * x, 22 + 82 * y) for node, (x, y) in PLACES.items()}
    shapes = ['<rect width="560" height="208" rx="8" fill="white"/>']  # for the dark theme
    for road, length in problem.roads.items():
        x1, y1 = at[road[0]]
        x2, y2 = at[road[1]]
        shapes.append(f'<path d="M{x1} {y1}L{x2} {y2}" stroke="#888" stroke-width="2"/>')
        shapes.append(_disc((x1 + x2) // 2, (y1 + y2) // 2, str(length), "white", "black"))
    shapes += [_disc(x, y, node, "#0b5cad" if node in "st" else "#444", "white") for node, (x, y) in at.items()]
    shapes.append(f'<text x="505" y="192" fill="black">θ = {problem.theta}</text>')
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="560" height="208" font-family="sans-serif" font-size="17" '
        f'text-anchor="middle">{"".join(shapes)}</svg>'
    )
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    return f'<img alt="Your network. Its roads are listed at the end." src="{source}">'


def _disc(x: int, y: int, text: str, fill: str, ink: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="14" fill="{fill}"/><text x="{x}" y="{y + 6}" fill="{ink}">{text}</text>'
