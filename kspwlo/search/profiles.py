"""`profile`: a name for several options at once. It is spelt out when a query is checked, and stored nowhere."""

from collections.abc import Mapping
from enum import Enum
from typing import Any

from kspwlo.errors import KspwloError, unknown_choice
from kspwlo.network import Network
from kspwlo.network.units import cost_unit
from kspwlo.search.graph.turn_costs import is_in_seconds

PROFILES = ("real",)
SET_BY_A_PROFILE = ("weight", "turn_costs", "similarity")


class _Default(Enum):
    NOT_GIVEN = "not given"

    def __repr__(self) -> str:
        return "<default>"


# The default of an option that a profile sets. None will not do, since it overrules the profile.
NOT_GIVEN: Any = _Default.NOT_GIVEN


def with_profile(network: Network, options: Mapping[str, Any]) -> dict[str, Any]:
    """Options of `solve`, with those that their `profile` stands for in its place. One that is given overrules it."""
    given = {name: value for name, value in options.items() if value is not NOT_GIVEN}
    profile = given.pop("profile", None)
    if profile is None:
        return given
    if not isinstance(profile, str) or profile not in PROFILES:
        raise unknown_choice("profile", profile, PROFILES)
    _check_has_seconds(network)
    implied = real_options(network)
    if "weight" in given and not is_timed(network, given["weight"]):
        implied["turn_costs"] = None  # Typical ones are seconds, which cannot be added to metres.
    return implied | given


def real_options(network: Network) -> dict[str, Any]:
    """What makes routes like those that people take: a time as the weight, turn costs, and the natural overlap."""
    weight = "comfort" if "comfort" in network.columns else "travel_time"
    return {"weight": weight, "turn_costs": "typical", "similarity": "natural"}


def has_seconds(network: Network) -> bool:
    """Whether typical turn costs mean anything there: it lies on a map, and its travel times are in seconds."""
    return cost_unit(network, "travel_time") == "s"


def is_timed(network: Network, weight: Any) -> bool:
    """Whether seconds can be added to the weight. Not to one that is bad input."""
    try:
        return is_in_seconds(network, weight)
    except (TypeError, ValueError):
        return False


def _check_has_seconds(network: Network) -> None:
    if has_seconds(network):
        return
    if not network.has_coordinates:
        lack = "has no coordinates"
    elif not network.crs:
        lack = "has no CRS"
    elif not cost_unit(network, "length"):
        lack = 'has no column "length" in metres'
    else:
        lack = 'has no column "travel_time" in seconds'
    raise KspwloError(
        f'The profile "real" needs a street map with lengths and travel times, and {network.name} {lack}.',
        kind="profile-needs-streets",
        remedy="Leave out the profile.",
    )
