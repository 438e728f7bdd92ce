"""One step of a replay: all that the stepper shows of it."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

Path = tuple[int, ...]  # edge numbers
Verdict = Literal["", "kept", "dropped"]

# What becomes of a path, and why. Empty for a step that decides nothing.
Fate = Literal["", "kept", "lemma 2", "lemma 3", "loop", "too similar", "too long", "repeat", "no route"]

TABLE_ROWS = 8


class Row(NamedTuple):
    cells: tuple[str, ...]
    verdict: Verdict = ""
    is_current: bool = False


class Table(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: Sequence[Row]  # the few that there is room for


class Frame(NamedTuple):
    sentence: str
    line: str  # a key of the replay's pseudocode
    path: Path  # the one that the sentence is about
    verdict: Verdict
    routes: tuple[Path, ...]
    table: Table
    marks: Mapping[str, Path]  # edges that are "removed" or "protected", or in the tree "from-source" or "to-target"
    node: int  # the one to point at, or -1
    finds_route: bool
    theta: float  # the one in force, which only a relaxation changes
    fate: Fate = ""
    rival: Path | None = None  # the label that beat `path` by Lemma 3
    evidence: Table | None = None  # what one must know to foretell the fate, where `table` does not hold it


def latest(rows: Sequence[Row]) -> list[Row]:
    """The end of a list that grows, with its last row marked."""
    return [*rows[-TABLE_ROWS:-1], *(row._replace(is_current=True) for row in rows[-1:])]
