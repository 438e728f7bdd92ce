"""What sits in the corners of the map: the button that fits the routes, the scale bar and the credits."""

import math
import re

from kspwlo_widgets.explorer.state import Snapshot
from kspwlo_widgets.html.markup import Markup, button, tag
from kspwlo_widgets.maps.frame import WORLD

OSM_CREDIT = "© OpenStreetMap contributors"
OSM_COPYRIGHT = "https://www.openstreetmap.org/copyright"

_EQUATOR_METRES = 40_075_017
_LONGEST_BAR_PIXELS = 110
_FIT = tag("svg.icon", tag("path", d="M1 5V1h4M11 1h4v4M15 11v4h-4M5 15H1v-4M4 11l3-5 2 4 3-5"), viewBox="0 0 16 16")


def fit_button(has_routes_outside: bool, is_choosing_area: bool = False) -> Markup:
    if has_routes_outside and not is_choosing_area:
        return tag("div.fit.outside", button([_FIT, "Routes leave the view. Show all"], "fit"), role="status")
    label = "Fit the area" if is_choosing_area else "Fit the routes"
    return tag("div.fit", button(_FIT, "fit", title=label, aria_label=label), role="status")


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
