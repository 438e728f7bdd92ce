"""How many digits a number needs, so that a sentence never says "from 10 % to 10 %"."""

from collections.abc import Iterable

_MOST_DIGITS = 12  # Beyond these, numbers differ only by rounding.


def told_apart(value: float, others: Iterable[float]) -> str:
    """With three digits, or as many more as it takes to differ from each of the `others` that is another number."""
    rivals = [other for other in others if f"{other:.{_MOST_DIGITS}g}" != f"{value:.{_MOST_DIGITS}g}"]
    for digits in range(3, _MOST_DIGITS):
        text = f"{value:.{digits}g}"
        if all(f"{other:.{digits}g}" != text for other in rivals):
            return text
    return f"{value:.{_MOST_DIGITS}g}"


def percent_apart(share: float, other: float) -> str:
    """In per cent, with the digits that tell it from the `other` share."""
    return f"{told_apart(100 * share, [100 * other])} %"
