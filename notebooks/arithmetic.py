"""The value of a student's working, such as `11 - 0.5 * (25 % * 8)`. The text is parsed here, and never run."""

import re
from collections import deque

NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
MOST_TOKENS = 200  # Brackets nest by recursion.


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
