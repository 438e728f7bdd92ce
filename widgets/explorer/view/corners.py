"""What sits in the corners of the map: a few buttons, the scale bar, keys and the credits."""

import math
import re

from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.explorer.state.stations import LETTERS
from kspwlo_widgets.html.markup import Markup, button, tag
from kspwlo_widgets.maps.frame import WORLD

OSM_CREDIT = "© OpenStreetMap contributors"
OSM_COPYRIGHT = "https://www.openstreetmap.org/copyright"

_EQUATOR_METRES = 40_075_017
_LONGEST_BAR_PIXELS = 110
_ADDING = {"stop": "Add a stop that every route makes", "target": "Add a further target. A route may end at any one"}
_FIT = tag("svg.icon", tag("path", d="M1 5V1h4M11 1h4v4M15 11v4h-4M5 15H1v-4M4 11l3-5 2 4 3-5"), viewBox="0 0 16 16")


def fit_button(has_routes_outside: bool, is_choosing_area: bool = False) -> Markup:
    if has_routes_outside and not is_choosing_area:
        return tag("div.fit.outside", button([_FIT, "Routes leave the view. Show all"], "fit"), role="status")
    label = "Fit the area" if is_choosing_area else "Fit the routes"
    return tag("div.fit", button(_FIT, "fit", title=label, aria_label=label), role="status")


def adding_buttons(state: Snapshot) -> Markup:
    """Panels are too small to give up a corner."""
    stations = state.stations
    is_offered = stations.source and stations.target and state.tab != "place" and not state.side_by_side
    buttons = (
        button(f"+ {tool.title()}", "add", tool, pressed=state.tool == tool, title=hint, aria_label=f"Add a {tool}")
        for tool, hint in _ADDING.items()
    )
    return tag("div.adding", bool(is_offered) and tag("div.segments", buttons))


def keys(state: Snapshot) -> list[Markup]:
    """For the marks that do not explain themselves."""
    districts = state.stations.districts
    shown = {f"{role}s": f"{LETTERS[role]}: {len(nodes):,} {role}s" for role, nodes in districts.items()}
    if state.lorry:
        shown["lorry"] = "closed to the lorry"
    if state.bottlenecks and state.bottlenecks.edges:
        shown["bottleneck"] = "bottleneck"
    return [tag("div.legend.row", tag(f"span.{kind}-key"), words) for kind, words in shown.items()]


def scale_bar(latitude: float, zoom: float) -> Markup:
    """A round distance, as long as it is at this latitude."""
    metres_per_pixel = _EQUATOR_METRES * math.cos(math.radians(min(abs(latitude), 85))) / (WORLD * 2**zoom)
    most = _LONGEST_BAR_PIXELS * metres_per_pixel
    power = 10 ** math.floor(math.log10(most))
    metres = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= most)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    return tag("div.scale", label, style=f"width:{metres / metres_per_pixel:.0f}px")


def credit_line(state: Snapshot, has_tiles: bool) -> Markup:
    network = state.network
    credits = [network.attribution]
    if (has_tiles or state.place) and OSM_CREDIT not in (network.attribution or ""):
        credits.append(OSM_CREDIT)
    if has_tiles:
        credits.append(state.tile_credit)
    if not network.has_coordinates and not state.is_choosing_area:
        credits.append("Schematic: this network has no coordinates")
    text = " · ".join(str(credit) for credit in credits if credit)
    link = tag("a", OSM_CREDIT, href=OSM_COPYRIGHT, target="_blank", rel="noopener")
    return tag("div.credit", (link if part == OSM_CREDIT else part for part in re.split(f"({OSM_CREDIT})", text)))
