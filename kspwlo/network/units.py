"""The units of a network's columns, where they are known, and amounts as people say them."""

import math

import numpy as np

from kspwlo.network.core import Network
from kspwlo.network.projection import line_lengths
from kspwlo.network.weights import Weight

# For each unit, the larger one in which people speak: its name, its size, and the decimals that matter.
_LARGER_UNITS = {"m": ("km", 1000, 2), "s": ("min", 60, 1)}


def cost_unit(network: Network, weight: Weight) -> str:
    """The unit of a weight: "m", "s", or "" if it is not known."""
    column = network.weight if weight is None else weight
    return network.derived("units", lambda: _units(network)).get(column, "") if isinstance(column, str) else ""


def _units(network: Network) -> dict[str, str]:
    """A user's own `length` may be in miles, so the columns are checked against the map."""
    if not (network.crs and network.has_coordinates and "length" in network.columns):
        return {}
    sample = np.arange(0, network.edge_count, 1 + network.edge_count // 1000)
    drawn = line_lengths(network.shapes.take(sample), network.crs).sum()
    length = network.columns["length"][sample].sum()
    if not 0.7 * drawn <= length <= 2 * drawn:
        return {}
    seconds = network.columns["travel_time"][sample].sum() if "travel_time" in network.columns else 0
    is_plausible_speed = 0.3 * seconds <= length <= 60 * seconds
    return {"length": "m"} | ({"travel_time": "s"} if is_plausible_speed else {})


def format_cost(network: Network, weight: Weight, cost: float) -> str:
    """A cost as people say it: "6.24 km", "7.5 min", or a plain number where the unit is not known."""
    unit = cost_unit(network, weight) if math.isfinite(cost) else ""
    if unit == "m":
        return f"{cost:.0f} m" if cost < 999.5 else f"{cost / 1000:,.{2 if cost < 99_995 else 0}f} km"
    if unit == "s":
        if cost < 59.5:
            return f"{cost:.0f} s"
        hours, minutes = divmod(round(cost / 60), 60)
        return f"{hours} h {minutes:02} min" if hours else f"{cost / 60:.1f} min"
    return f"{cost:,.0f}" if 1e4 <= cost < 1e15 else f"{cost:,.5g}"


def column_in_words(column: str) -> str:
    return "time" if column == "travel_time" else column


def format_limit(network: Network, column: str, most: float) -> str:
    """A limit as someone would have typed it: "5 km", "800 m" or "25 min"."""
    unit = cost_unit(network, column)
    if not unit:
        return f"{most:,.6g}"
    name, size, _ = _LARGER_UNITS[unit]
    return f"{most:.5g} {unit}" if most < size else f"{most / size:,.5g} {name}"


def format_needed(network: Network, column: str, total: float) -> str:
    """A total beside a limit. It is rounded up, so that it reads as more than one it breaks, and would do as one."""
    unit = cost_unit(network, column)
    if not unit:
        return f"{total:,.6g}"
    name, size, decimals = _LARGER_UNITS[unit]
    if total <= size - 1:
        return f"{math.ceil(round(total, 7))} {unit}"
    steps = math.ceil(round(total / size * 10**decimals, 7))
    return f"{steps / 10**decimals:,.{decimals}f} {name}"
