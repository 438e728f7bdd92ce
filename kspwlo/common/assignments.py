"""`name=value`, as it is typed after a flag or into a field."""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

# Options of `load` that name something. A layer may be called 2020.
_TEXT_OPTIONS = {
    "name", "weight", "layer", "encoding", "separator", "decimal",
    "from_column", "to_column", "oneway_column", "geometry_column",
}  # fmt: skip


class Assignment(NamedTuple):
    name: str
    text: str

    @property
    def keyword(self) -> str:
        """The name as Python spells it: both_ways for both-ways."""
        return self.name.replace("-", "_")

    @property
    def value(self) -> Any:
        """The text as a number, True, False, None or a list, if it spells one."""
        for read in (int, float, json.loads):
            with suppress(ValueError):
                return read(self.text.lower())
        return self.text


def read_assignment(written: str) -> Assignment | None:
    """None if `written` has no name before an equals sign. Spaces and quotes round the value are dropped.

    >>> read_assignment('crs = "EPSG:3006"')
    Assignment(name='crs', text='EPSG:3006')
    """
    name, equals, text = written.partition("=")
    if not (equals and name.strip()):
        return None
    text = text.strip() or text  # A separator may be a space or a tab.
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        text = text[1:-1]
    return Assignment(name.strip(), text)


def load_options(assignments: Iterable[Assignment]) -> dict[str, Any]:
    """The keywords for `load`."""
    return {given.keyword: _load_value(given) for given in assignments}


def _load_value(given: Assignment) -> Any:
    if given.keyword in _TEXT_OPTIONS:
        return given.text
    if given.keyword == "bbox":
        with suppress(ValueError):
            return [float(side) for side in given.text.strip("()[]").replace(",", " ").split()]
    if given.keyword == "oneway_values" and isinstance(given.value, str) and ":" in given.text:
        pairs = (pair.rpartition(":") for pair in given.text.split(","))
        return {code.strip(): meaning.strip() for code, _, meaning in pairs}
    return given.value
