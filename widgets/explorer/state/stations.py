"""The stations of a trip: its sources, stops and targets. Each has a name, such as "source", "stop 1" or "target 2"."""

import contextlib
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from kspwlo import KspwloError, Network
from kspwlo.display.captions import MOST_NUMBERED
from kspwlo.network.spot import Spot, lies_on
from kspwlo.search.options import nodes_of
from kspwlo.search.solving import check_end

MOST_PINS = MOST_NUMBERED  # per end, as in exports. More are a district, which is drawn as dots.
LETTERS = {"source": "A", "stop": "S", "target": "B"}


class Stations(NamedTuple):
    """Lists of nodes and spots. What is bad input is left out."""

    source: list[Any]
    stop: list[Any]
    target: list[Any]

    @classmethod
    def of(cls, network: Network, source: Any, via: Iterable[Any], target: Any) -> Self:
        return cls(_nodes(network, source), [node for node in via if _is_on(network, node)], _nodes(network, target))

    @property
    def nodes(self) -> list[Any]:
        return [*self.source, *self.stop, *self.target]

    @property
    def in_order(self) -> list[list[Any]]:
        return [self.source, *([node] for node in self.stop), self.target]

    @property
    def is_plain(self) -> bool:
        return not self.stop and len(self.source) <= 1 and len(self.target) <= 1

    @property
    def districts(self) -> dict[str, list[Any]]:
        return {role: nodes for role, nodes in self._asdict().items() if len(nodes) > MOST_PINS}

    @property
    def pins(self) -> dict[str, Any]:
        """The node of each station that has a pin, by its name."""
        pins = {}
        for role, nodes in self._asdict().items():
            if len(nodes) == 1 and role != "stop":
                pins[role] = nodes[0]
            elif len(nodes) <= MOST_PINS:
                pins |= {f"{role} {number}": node for number, node in enumerate(nodes, 1)}
        return pins

    def letter_of(self, role: str, node: Any) -> str:
        """Such as "B2", or "" unless this end has several pins."""
        nodes = getattr(self, role)
        return letter(f"{role} {nodes.index(node) + 1}") if 1 < len(nodes) <= MOST_PINS else ""

    def setting(self, name: str, node: Any) -> dict[str, Any]:
        """The change that puts a station on `node`, or with None removes it."""
        role, _, number = name.partition(" ")
        nodes = list(getattr(self, role))
        place = int(number or 1) - 1
        if node is None:
            del nodes[place]
        else:
            nodes[place] = node
        if role == "stop":
            return {"via": tuple(nodes)}
        return {role: nodes if len(nodes) > 1 else nodes[0]}

    def kept_from(self, name: str) -> list[Any]:
        """The nodes on which a station cannot lie. A trip with a stop may end where it began."""
        role, _, number = name.partition(" ")
        if role == "stop":
            return [node for nodes in self.in_order[int(number) - 1 : int(number) + 2 : 2] for node in nodes]
        others = [node for place, node in enumerate(getattr(self, role), 1) if place != int(number or 1)]
        next_stop = self.stop[:1] if role == "source" else self.stop[-1:]
        if self.stop and len(self.source) == len(self.target) == 1:
            return next_stop
        return others + next_stop + (self.target if role == "source" else self.source)


def letter(name: str) -> str:
    """What a station's pin shows: "A", "S1" or "B2"."""
    role, _, number = name.partition(" ")
    return LETTERS[role] + number


def in_words(name: str) -> str:
    """Such as "the source", "stop 1" or "target B2"."""
    role, _, number = name.partition(" ")
    if not number:
        return f"the {role}"
    return name if role == "stop" else f"{role} {letter(name)}"


def _is_on(network: Network, node: Any) -> bool:
    return lies_on(network, node) if isinstance(node, Spot) else node in network


def _nodes(network: Network, end: Any) -> list[Any]:
    if end is not None:
        with contextlib.suppress(KspwloError):
            return nodes_of(check_end(network, end, "end"))
    return []
