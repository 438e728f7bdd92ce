"""Reading an answer as a student types it: as a Python value, or as text in the lessons' notation.

Text is never run. A reader passes over the words that it knows to change nothing, and refuses any other, which might
be "not" or "below". It raises `ValueError` or `TypeError` then, and `KspwloError` for working that does not add up.
"""

import math
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from kspwlo import KspwloError, Route

LONGEST_ANSWER = 2000  # characters
LABELS = frozenset("ABCD")

_FILLERS = frozenset(
    re.findall(
        r"\w+",
        """
        about and answer approx approximately are be both bottleneck bound by candidates edge esx forbid from get gets
        is it its label labels length lengths long lower max_stretch min mins minute minutes of only order overlap path
        paths roughly route routes shortest similarity smallest stretch the then theta they times to turn will with θ
        """,
    )
)
_DROPPED = re.compile(r"drop(s|ped)?|prune[sd]?|remove[sd]?|discard(s|ed)?|dominated|beaten|loses?")
_KEPT = re.compile(r"keeps?|kept|surviv(es?|ed|ors?)|stays?|remains?")
_NAME = re.compile(r"\A(?!.*\b(?:not|no)\b)[^\W\d][^\d=≈:<>≤≥≠!()]*(?:\d\s*|\([^()]*\)\s*)?[=≈:]")  # "sim(p, q) ="
_AT_LEAST = re.compile(
    r"\A[^\d<≤!]*?(?<!not )(?:≥|>=|\bat least\b)|(?:≤|<=)\s*(?:θ|theta|\w*stretch)\Z|\bor (?:more|above|higher)\Z"
)
_SIGNS = str.maketrans({"−": "-", "×": "*", "·": "*", "÷": "/", "⁄": "/", "⩾": "≥", "⩽": "≤", "~": "≈", "’": "'"})

NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
MOST_TOKENS = 200  # Brackets nest by recursion.


class Form(NamedTuple):
    """A kind of answer: how to read it, and how to ask for it."""

    read: Callable[[Any], Any]
    wanted: str


def number(answer: Any) -> float:
    """From `0.375`, `"0,375"`, `"37.5 %"`, `"θ = .375"`, or working such as `"(1 + 2) / 8 ≈ 0.38"`."""
    if not isinstance(answer, str):
        return float(answer)
    text = re.sub(r"per\s?cent", "%", _NAME.sub("", _plain(answer)))
    text = re.sub(r"[^\W\d]+", lambda word: "" if word[0] in _FILLERS else word[0], text)
    sides = [side.strip() for side in re.split("[=≈]+", text.strip().lstrip("≈"))]
    exact = min(sides, key=_rounding)
    for side in sides:
        if abs(calculate(side) - calculate(exact)) > _rounding(side) + 1e-9:
            raise KspwloError(f"{exact} is {calculate(exact):.4g}, not {side}.")
    return calculate(exact)


def share(answer: Any) -> float:
    """A number from 0 to 1. A larger one can only be meant in per cent."""
    value = number(answer)
    return value / 100 if value > 1 else value


def least(read: Callable[[Any], float], answer: Any) -> float:
    """Where the smallest value is asked for, `"θ ≥ 0.375"` and `"at least 3/8"` name it too."""
    return read(_AT_LEAST.sub("", _plain(answer), count=1) if isinstance(answer, str) else answer)


def is_near(value: float, right: float) -> bool:
    """Whether it is `right`, rounded to two decimals or more, or cut off after three or more.

    So 0.375 may be 0.38, but neither 0.37 nor 0.3745, and 2/3 may be 0.666.
    """
    rounded = [math.floor(right * 10**kept + 0.5 + 1e-9) / 10**kept for kept in range(2, 10)]
    cut = [math.floor(right * 10**kept + 1e-9) / 10**kept for kept in range(3, 10)]
    return any(math.isclose(value, allowed) for allowed in (right, *rounded, *cut))


def numbers(answer: Any) -> list[float]:
    """From `[8, 11, 13]`, `"8, 11 and 13"` or `"3 + 5 = 8, 11, 13"`, in rising order. Here a comma separates."""
    if isinstance(answer, str):
        text = _NAME.sub("", re.sub(r"\broute \d\s*(?::|=|is\b)", ",", _plain(answer)))
        if re.search("[=+]", text):
            return sorted(number(part) for part in re.split(r"[,;\[\]]|\band\b", text) if part.strip())
        answer = text
    words = _words(answer)
    if not words:
        raise ValueError(answer)
    return sorted(map(float, words))


def summands(answer: Any) -> list[float]:
    """As `numbers`, or from `"31 + 58"` or `"31 + 58 = 89"`."""
    if not isinstance(answer, str) or "+" not in answer:
        return numbers(answer)
    number(answer)  # The sum must be true.
    terms = max(_plain(answer).split("="), key=lambda side: side.count("+"))
    return sorted(map(number, terms.split("+")))


def dropped(answer: Any) -> set[str]:
    """The labels that are dropped, from `"AC"`, `["A", "C"]`, `"A and C are dropped"` or `"B and D survive"`."""
    return _labels(answer, are_kept=False)


def kept(answer: Any) -> set[str]:
    """The labels that are kept, from answers like those of `dropped`."""
    return _labels(answer, are_kept=True)


def path(answer: Any) -> list[str]:
    """From `"s→n1→t"`, `"S -> N1 -> T"`, `"sabt"`, a list of nodes or of edges, or a route."""
    if isinstance(answer, Route):
        answer = answer.nodes
    if isinstance(answer, str):
        answer = _NAME.sub("", re.sub(r"\broute \d\b", "route", _plain(answer)))
        if re.search("[←<]", answer):
            raise ValueError(answer)
    else:  # The library names an edge by its two nodes and a key.
        answer = [part[:2] if isinstance(part, tuple) and isinstance(part[-1], int) else part for part in answer]
    words = _words(answer)
    if len(words) == 1:
        words = re.findall(r".\d*", words[0])
    if len(words) < 2 or not all(re.fullmatch(r"[a-z]\d*", word) for word in words):
        raise ValueError(answer)
    return [node for node, _ in groupby(words)]


def edges(answer: Any) -> list[Any]:
    """From `[("s", "a", 1), ("a", "t", 2)]` or `"s→a 1, a→t 2"`."""
    if not isinstance(answer, str):
        return [(u, v, length) for u, v, length in answer]
    words = _words(answer)
    return list(zip(words[::3], words[1::3], map(float, words[2::3]), strict=True))


def order(answer: Any) -> str:
    """From `"mins"`, `"Min S"`, `'order="mins"'` or `"esx:order=mins"`."""
    chosen = "".join(_words(answer, _FILLERS - {"min", "mins"}))
    if not re.fullmatch(r"(min|max)\w", chosen):
        raise ValueError(answer)
    return chosen


AS_NUMBER = Form(number, 'one number, such as 2.5 or "5/2"')
AS_SHARE = Form(share, 'one number, such as 0.667, "2/3" or "66.7 %"')
AS_LEAST_NUMBER = Form(partial(least, number), 'the smallest value that will do, such as 2.5 or "5/2"')
AS_LEAST_SHARE = Form(partial(least, share), 'the smallest value that will do, such as 0.667 or "2/3"')
AS_NUMBERS = Form(numbers, "a list of numbers, such as [5, 6, 7]")
AS_SUMMANDS = Form(summands, 'a list of numbers, such as [5, 6, 7], or a sum, such as "5 + 6 + 7"')
AS_DROPPED = Form(dropped, 'the letters of the labels that are dropped, such as "A and B"')
AS_KEPT = Form(kept, 'the letters of the labels that survive, such as "A and B"')
AS_PATH = Form(path, 'nodes in the order of travel, such as "s→a→t" or "s->a->t"')
AS_EDGES = Form(edges, 'edges with their lengths, such as "s→a 1, a→t 2.5"')
AS_ORDER = Form(order, 'the name of one order, such as "maxw"')
AS_NAME = Form(str.strip, 'the name that you registered, in quotes, such as "patient"')


def read(form: Form, answer: Any) -> Any:
    """The answer's value, or a `KspwloError` that says which form is wanted."""
    try:
        return form.read(answer)
    except KspwloError:
        raise
    except (ArithmeticError, LookupError, TypeError, ValueError):
        raise KspwloError(f"That is not the form asked for. Answer with {form.wanted}.", kind="answer-form") from None


def _labels(answer: Any, are_kept: bool) -> set[str]:
    """A verb speaks of the letters before it, or, if the answer begins with one, of those after it."""
    text = _plain(answer if isinstance(answer, str) else " ".join(answer))
    text = re.sub(r"\blemma \d|\b(because|since)\b.*|\b(do|does)\b", "", text.replace("n't", " not"))
    groups: list[set[str]] = []
    verbs: list[bool] = []  # whether each keeps
    for is_verb, run in groupby(_words(text), lambda word: word == "not" or _keeps(word) is not None):
        words = list(run)
        if not is_verb:
            groups.append(_letters(words))
        elif (keeps := _keeps(words[-1])) is not None and words[:-1] in ([], ["not"]):
            verbs.append(not keeps if words[0] == "not" else keeps)
        else:
            raise ValueError(answer)
    said: dict[bool, set[str]] = {}
    for keeps, group in zip(verbs or [are_kept], groups, strict=True):
        said.setdefault(keeps, set()).update(group)
    both = said.get(True, set()) & said.get(False, set())
    if both:
        raise KspwloError(f"{min(both)} cannot be both kept and dropped.")
    return said[are_kept] if are_kept in said else set(LABELS - said[not are_kept])


def _keeps(word: str) -> bool | None:
    """None if it is no verb."""
    if _KEPT.fullmatch(word):
        return True
    return False if _DROPPED.fullmatch(word) else None


def _letters(words: list[str]) -> set[str]:
    match words:
        case ["none"]:
            return set()
        case ["all"]:
            return set(LABELS)
        case ["all", "but" | "except", *others] if others:
            return set(LABELS - _letters(others))
    chosen = set("".join(words).upper())
    if not chosen <= LABELS:
        raise ValueError(words)
    return chosen


def _rounding(side: str) -> float:
    """How far a written number may be from what it stands for. Whole numbers and calculations are exact."""
    written = re.fullmatch(rf"-?({NUMBER})\s*(%?)", side)
    if not written:
        return 0
    decimals = len(written[1].replace(",", ".").partition(".")[2]) + (2 if written[2] else 0)
    return 0.5 / 10**decimals if decimals else 1e-12  # so that a calculation counts as the most exact side


def _plain(text: str) -> str:
    if len(text) > LONGEST_ANSWER:
        raise KspwloError(f"An answer may have at most {LONGEST_ANSWER:,} characters.")
    return " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).lower().split()).removesuffix(".")


def _words(answer: Any, fillers: frozenset[str] = _FILLERS) -> list[str]:
    if isinstance(answer, Iterable) and not isinstance(answer, str):
        return [word for part in answer for word in _words(part, fillers)]
    text = _plain(str(answer))
    if re.search("[≠≤≥¬]|!=", text):
        raise ValueError(answer)
    return [word for word in re.findall(r"\d+\.\d+|\w+", text) if word not in fillers]


# The value of a student's working, such as `11 - 0.5 * (25 % * 8)`. The text is parsed here, and never run.


def calculate(text: str) -> float:
    """Numbers with `+ - * /`, brackets and `%`. Anything else is a `ValueError`."""
    tokens = deque([*re.findall(rf"{NUMBER}|\S", text), "end"])
    if len(tokens) > MOST_TOKENS:
        raise ValueError(text)
    value = _sum(tokens)
    if list(tokens) != ["end"]:
        raise ValueError(text)
    return value


def _sum(tokens: deque[str]) -> float:
    value = _product(tokens)
    while tokens[0] in ("+", "-"):
        value += _product(tokens) if tokens.popleft() == "+" else -_product(tokens)
    return value


def _product(tokens: deque[str]) -> float:
    value = _factor(tokens)
    while tokens[0] in ("*", "x", "/"):
        if tokens.popleft() == "/":
            value /= _factor(tokens)
        else:
            value *= _factor(tokens)
    return value


def _factor(tokens: deque[str]) -> float:
    token = tokens.popleft()
    if token == "-":
        return -_factor(tokens)
    if token == "(":
        value = _sum(tokens)
        if tokens.popleft() != ")":
            raise ValueError("a bracket is not closed")
    else:
        value = float(token.replace(",", "."))
    if tokens[0] == "%":
        tokens.popleft()
        return value / 100
    return value
