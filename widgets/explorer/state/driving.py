"""The settings that make routes like those that people drive: a time as the weight, turn costs, the natural overlap."""

from typing import Any

from kspwlo import Network
from kspwlo.display.captions import cost_unit
from kspwlo.legal.turn_costs import is_in_seconds

WEIGHT_LABELS = {"length": "Shortest", "travel_time": "Fastest", "comfort": "Quietest"}
AS_IN_THE_PAPER = {"weight": None, "turn_costs": None, "similarity": "paper"}


def has_seconds(network: Network) -> bool:
    """Whether typical turn costs mean anything there: it lies on a map, and its travel times are in seconds."""
    return cost_unit(network, "travel_time") == "s"


def as_driven(network: Network) -> dict[str, Any]:
    weight = "comfort" if "comfort" in network.columns else "travel_time"
    return {"weight": weight, "turn_costs": "typical", "similarity": "natural"}


def is_as_driven(network: Network, weight: Any, turn_costs: Any, similarity: Any) -> bool:
    """Fastest counts too where there is Quietest."""
    return is_timed(network, weight) and is_text(turn_costs, "typical") and is_text(similarity, "natural")


def is_timed(network: Network, weight: Any) -> bool:
    """Whether seconds can be added to the weight. Not to one that is bad input."""
    try:
        return is_in_seconds(network, weight)
    except (TypeError, ValueError):
        return False


def is_text(value: Any, *texts: str) -> bool:
    """A setting may hold anything, such as an array, which has no simple answer to `==`."""
    return isinstance(value, str) and value in texts
