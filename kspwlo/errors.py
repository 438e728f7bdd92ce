"""The error that bad input causes, and help with wording it."""

import difflib
import math
import numbers
import traceback
from collections.abc import Iterable

MOST_CHOICES_LISTED = 20


class KspwloError(ValueError):
    """Base of every error that bad input causes. The message names the cause and the remedy."""

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows: the caller's own lines and the message, which our frames would push off the screen."""
        frames = [
            (frame, line)
            for frame, line in traceback.walk_tb(self.__traceback__)
            if not str(frame.f_globals.get("__name__")).startswith(("kspwlo", "IPython"))
        ]
        callers = [
            f"{'Line' if 'ipykernel_' in place.filename else f'{place.filename}, line'} {place.lineno}: {place.line}"
            for place in traceback.StackSummary.extract(frames)
        ]
        return [*callers, f"{type(self).__name__}: {self}"]


def show(value: object) -> str:
    """A value as a message quotes it: short, with text in double quotes."""
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def unknown_choice(what: str, given: object, choices: Iterable[str], lead: str = "Choose from") -> KspwloError:
    """The error for a misspelt name: `No edge column "lenght". Did you mean "length"? ...`."""
    names = list(choices)
    by_lower_case = {name.lower(): name for name in names}
    close = difflib.get_close_matches(str(given).lower(), by_lower_case, n=1)
    hint = f" Did you mean {show(by_lower_case[close[0]])}?" if close else ""
    listed = ", ".join(names[:MOST_CHOICES_LISTED]) + (", ..." if len(names) > MOST_CHOICES_LISTED else "")
    return KspwloError(f"No {what} {show(given)}.{hint} {lead}: {listed or 'none'}.")


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, or an error that says what `name` may be."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and _within(value, low, high):
        whole = math.trunc(value)
        if whole == value:
            return int(whole)
    raise KspwloError(f"{name} is {show(value)}; it must be a whole number {_range(low, high)}.")


def real_number(name: str, value: object, low: float, high: float = math.inf) -> float:
    """`value` as a finite float, or an error that says what `name` may be."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and _within(value, low, high):
        return float(value)
    raise KspwloError(f"{name} is {show(value)}; it must be a number {_range(low, high)}.")


def _within(value: numbers.Real, low: float, high: float) -> bool:
    try:
        return low <= float(value) <= high and math.isfinite(value)
    except OverflowError:
        return False


def _range(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
