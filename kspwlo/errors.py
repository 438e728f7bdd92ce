"""The error that bad input causes, the warning that doubtful input causes, and help with wording them."""

import contextlib
import difflib
import math
import numbers
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from types import FrameType
from typing import Any

MOST_CHOICES_LISTED = 20


@dataclass(frozen=True)
class Reason:
    """Why something happened, both as data for a program and as words for a person. `str` gives the words.

    Attributes
    ----------
    kind
        A short name such as "no-crs". Branch on this, because the words may change from release to release.
    cause
        What happened, in sentences that hold wherever they are shown.
    remedy
        What to do about it in Python. It may be empty.
    facts
        The values behind the words, by name.
    """

    kind: str
    cause: str
    remedy: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)

    def worded(self, remedies: Mapping[str, str]) -> str:
        """Say it with the remedy that another interface offers, such as a flag or a button.

        Parameters
        ----------
        remedies
            A sentence for each kind, in which `{name}` stands for a fact. Other kinds keep their own remedy.

        Returns
        -------
        str
            The cause and the remedy.
        """
        remedy = remedies[self.kind].format_map(self.facts) if self.kind in remedies else self.remedy
        return f"{self.cause} {remedy}" if remedy else self.cause

    def __str__(self) -> str:
        return self.worded({})


class Note(str):
    """A line of a network's `notes` that code looks for, or whose remedy differs between interfaces."""

    reason: Reason

    def __new__(cls, reason: Reason) -> "Note":
        note = super().__new__(cls, reason)
        note.reason = reason
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.reason,)


def note_of(notes: Iterable[str], *kinds: str) -> Note | None:
    return next((note for note in notes if isinstance(note, Note) and note.reason.kind in kinds), None)


class _HasReason(Exception):
    def __init__(self, *message: object, kind: str = "other", remedy: str = "", **facts: Any) -> None:
        self.reason = Reason(kind, " ".join(map(str, message)), remedy, facts)
        super().__init__(*((str(self.reason),) if remedy else message))

    @property
    def kind(self) -> str:
        """The kind of its `reason`."""
        return self.reason.kind


class KspwloWarning(_HasReason, UserWarning):
    """Every warning that kspwlo gives. Something was assumed or left out that may change what the routes mean.

    Like a `KspwloError`, it has a `kind` and a `reason`.
    """


class KspwloError(_HasReason, ValueError):
    """Base of every error that bad input causes. The message names the cause and the remedy.

    A program that must tell errors apart reads `kind`, and finds the facts in `reason`, a `kspwlo.errors.Reason`.
    """

    def within(self, place: str) -> "KspwloError":
        """Say where the error happened.

        Parameters
        ----------
        place
            What to put before the message, such as a file's name or a flag.

        Returns
        -------
        KspwloError
            An error of the same kind, with the same facts.
        """
        return error_for(replace(self.reason, cause=f"{place}: {self.reason.cause}"))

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


def error_for(reason: Reason) -> KspwloError:
    return KspwloError(reason.cause, kind=reason.kind, remedy=reason.remedy, **reason.facts)


_heard: ContextVar[list[Reason] | None] = ContextVar("heard", default=None)


@contextlib.contextmanager
def hearing_warnings() -> Iterator[list[Reason]]:
    """Collect this thread's warnings instead of printing them. `warnings.catch_warnings` holds for all threads."""
    heard: list[Reason] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def warn(cause: str, *, kind: str = "other", remedy: str = "", **facts: Any) -> None:
    """Give a `KspwloWarning` that points at the user's own line, however deep in kspwlo it arises."""
    heard = _heard.get()
    if heard is not None:
        heard.append(Reason(kind, cause, remedy, facts))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and str(frame.f_globals.get("__name__")).startswith("kspwlo"):
        frame = frame.f_back
        level = level + 1
    warnings.warn(KspwloWarning(cause, kind=kind, remedy=remedy, **facts), stacklevel=level)


def show(value: object) -> str:
    """A value as a message quotes it: short, with text in double quotes."""
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def counted(count: int, thing: str) -> str:
    """Such as "1 route" or "1,200 routes"."""
    return f"1 {thing}" if count == 1 else f"{count:,} {thing}s"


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
