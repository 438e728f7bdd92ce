"""The library's remedies name arguments and commands. These name the explorer's controls, for each kind of reason."""

from kspwlo.errors import Reason

_UPLOAD_AN_EXTRACT = "upload an .osm.pbf extract"
_CUT_IT = "The option bbox=west,south,east,north cuts a town out of one."

REMEDIES = {
    # The status line has a button for these. It finds a lower θ than the one that the library suggests.
    **dict.fromkeys(("bottleneck", "overlap", "out-of-candidates", "detour-limit"), ""),
    "bad-crs": "Upload it again with the right one as an option, such as crs=EPSG:3006.",
    "damaged-city": "Remove it under Other place, and download or upload it again.",
    "dead-end": "Move that pin.",
    "forbidden-turns": "Move one of them, or untick turn restrictions under Options.",
    "limits-need-roads": "Download or upload the place for Driving, under Other place.",
    "memory-limit": "Lower k, or choose a shorter trip.",
    "no-backdrop": "To try again, remove the city under Other place, and download it again.",
    "no-boundary": "Find it under Other place, and take a box round it.",
    "no-comfort": "Download or upload the place for Cycling, under Other place.",
    "no-crs": "Upload it again with an option such as crs=EPSG:3006.",
    "no-limits": f"To get the limits, download the place or {_UPLOAD_AN_EXTRACT}.",
    "no-restrictions": f"For legal routes, download the place or {_UPLOAD_AN_EXTRACT}.",
    **dict.fromkeys(
        ("old-city", "lacks-tags"), "To get them, remove the city under Other place, and download or upload it again."
    ),
    "opposite-directions": "The natural overlap counts it.",
    "other-matches": "To choose another, find it under Other place.",
    "over-limit": "The limits are under Options.",
    "separate-parts": "Move one of them.",
    "too-large-for-stops": "Remove a stop.",
    "too-many-turns": "Set Turns to Free under Options.",
    "too-far": "Choose a place within {reach} of one.",
    "too-large": f"Choose a smaller area, or {_UPLOAD_AN_EXTRACT}. {_CUT_IT}",
    "turns-need-coordinates": "Set Turns to Free under Options.",
    "turns-need-seconds": "Choose Fastest, or set Turns to Free under Options.",
    "unknown-city": "To fetch a place from OpenStreetMap, press Other place.",
    "unknown-node": "",
    "unreachable-stop": "Move one of these pins.",
    "unsupported-area": f"Instead, {_UPLOAD_AN_EXTRACT}.",
}

# Whatever the kind of a server's failure, the way round it depends on which server that is.
_WITHOUT_SERVICE = {
    "nominatim": "Try again later, or press Draw a box, which needs no look-up.",
    "overpass": f"Try again later, or {_UPLOAD_AN_EXTRACT}. {_CUT_IT}",
}


def in_explorer_words(reason: Reason) -> str:
    remedy = _WITHOUT_SERVICE.get(reason.facts.get("service", ""))
    if remedy:
        return reason.worded({reason.kind: remedy})
    return reason.worded(REMEDIES)
