"""What the stepper is asked to replay."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import kspwlo
from kspwlo import Network
from kspwlo.errors import KspwloError
from kspwlo.network import NodeId
from kspwlo.options import reusable
from kspwlo.registry import Algorithm, Family, known_algorithm
from kspwlo.registry.lookup import algorithm_called
from kspwlo_widgets.stepper.edits import placed_like
from kspwlo_widgets.stepper.graph_text import is_graph_text, read_graph

_FOR_TYPED_EDGES = ("directed", "positions", "forbidden_turns")


class Question(NamedTuple):
    network: Network
    source: NodeId
    target: NodeId
    k: int
    theta: float
    algorithm: str
    bounds: bool  # It outlasts a change to an algorithm that has none.
    options: Mapping[str, Any]  # the further ones of `solve`

    def changed(self, **changes: Any) -> "Question":
        """With arguments as `Stepper` takes them. A new algorithm drops the old one's options, unless it has them."""
        for_loading = {name: changes.pop(name) for name in _FOR_TYPED_EDGES if name in changes}
        if "network" in changes:
            network = _network_of(changes["network"], for_loading)
            changes["network"] = network if self.network in (None, network) else placed_like(network, self.network)
        elif for_loading:
            raise KspwloError(f"{next(iter(for_loading))} belongs to a list of edges. Give it together with network.")
        new = self._replace(**{name: changes.pop(name) for name in TRAITS if name in changes})
        algorithm = algorithm_called(new.algorithm)
        new = new._replace(algorithm=algorithm.name if algorithm else new.algorithm)
        options = self.options
        if changes or new.algorithm != self.algorithm:
            dropped = self.own_options() - new.own_options()
            kept = {name: value for name, value in options.items() if name not in dropped}
            *_, options = reusable(None, None, kept | changes)
        return new._replace(source=new._node(new.source), target=new._node(new.target), options=options)

    @property
    def searching(self) -> Algorithm | None:
        """The algorithm that `solve` is given."""
        return known_algorithm("k-shortest" if self.algorithm == "complete" else self.algorithm)

    @property
    def is_own(self) -> bool:
        return self.searching is not None and self.searching.family is Family.OWN

    def own_options(self) -> set[str]:
        return {option.name for option in self.searching.options} if self.searching else set()

    def _node(self, end: Any) -> Any:
        """In "1→2 5" the nodes are text, and may be asked for as numbers."""
        return str(end) if end not in self.network and isinstance(end, int) and str(end) in self.network else end


TRAITS = tuple(name for name in Question._fields if name != "options")


def first_question(**arguments: Any) -> Question:
    nothing: Any = None
    return Question(nothing, None, None, 3, 0.5, "", True, {}).changed(**arguments)


def _network_of(network: Any, options: dict[str, Any]) -> Network:
    if isinstance(network, list | tuple):
        return Network.from_edges(network, **options)
    if isinstance(network, str) and is_graph_text(network):
        return read_graph(network, **options)
    return kspwlo.load(network, **options)
