"""The library's remedies name arguments and commands. These name the explorer's controls, for each kind of reason."""

_UPLOAD_AN_EXTRACT = "upload an .osm.pbf extract"

REMEDIES = {
    # The status line has a button for these. It finds a lower θ than the one that the library suggests.
    **dict.fromkeys(("bottleneck", "overlap", "out-of-candidates", "detour-limit"), ""),
    "bad-crs": "Upload it again with the right one as an option, such as crs=EPSG:3006.",
    "damaged-city": "Remove it under Other place, and download or upload it again.",
    "forbidden-turns": "Move one of them, or untick turn restrictions under Options.",
    "memory-limit": "Lower k, or choose a shorter trip.",
    "no-boundary": "Name the town round it, or move the map to {lat:.4f}, {lon:.4f} and press Use this map view.",
    "no-crs": "Upload it again with an option such as crs=EPSG:3006.",
    "no-restrictions": f"For legal routes, download the place or {_UPLOAD_AN_EXTRACT}.",
    "old-city": "To get them, remove the city under Other place, and download or upload it again.",
    "opposite-directions": "The natural overlap counts it.",
    "too-far": "Choose a place within {reach} of one.",
    "too-large": f"Choose a smaller area, or {_UPLOAD_AN_EXTRACT}.",
    "unknown-city": "To fetch a place from OpenStreetMap, press Other place.",
    "unknown-node": "",
    "unsupported-area": f"Instead, {_UPLOAD_AN_EXTRACT}.",
}
