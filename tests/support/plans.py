"""An evacuation plan in Gothenburg with one of everything that a map can show."""

import shapely

from kspwlo import Area, streets


def evacuation(city):
    """Keywords for `solve`. Both bridges are flooded, so the tunnel is a bottleneck."""
    return {
        "source": city.at(lat=57.7068, lon=11.8991),
        "via": [city.at(lat=57.7125, lon=11.9330)],
        "target": [city.at(lat=lat, lon=lon) for lat, lon in ((57.687, 11.939), (57.6985, 11.979), (57.701, 11.96))],
        "areas": [
            Area(shapely.box(11.960, 57.7115, 11.973, 57.7175), name="Översvämning <100 år>"),
            Area(shapely.box(11.895, 57.686, 11.908, 57.695), name="Quay"),
            Area(shapely.box(11.934, 57.691, 11.952, 57.6995), 3, name="Surge"),
        ],
        "avoid": streets.whole_road(city, streets.select(city, name="Aschebergsgatan")[0]),
        "factors": dict.fromkeys(streets.select(city, name="Wieselgrensgatan"), 2),
        "lorry": "rigid",
        "weight": "travel_time",
        "turn_costs": "typical",
        "similarity": "natural",
    }
