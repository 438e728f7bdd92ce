"""The settings that make routes like those that people drive: a time as the weight, turn costs, the natural overlap."""

from typing import Any

from kspwlo import Network
from kspwlo.display.captions import cost_unit

WEIGHT_LABELS = {"length": "Shortest", "travel_time": "Fastest", "comfort": "Quietest"}
AS_IN_THE_PAPER = {"weight": None, "turn_costs": None, "similarity": "paper"}


def has_seconds(network: Network) -> bool:
    """Whether typical turn costs mean anything there: it lies on a map, and its travel times are in seconds."""
    return cost_unit(network, "travel_time") == "s"


def as_driven(network: Network) -> dict[str, Any]:
    weight = "comfort" if "comfort" in network.columns else "travel_time"
    return {"weight": weight, "turn_costs": "typical", "similarity": "natural"}


def is_text(value: Any, *texts: str) -> bool:
    """A setting may hold anything, such as an array, which has no simple answer to `==`."""
    return isinstance(value, str) and value in texts
