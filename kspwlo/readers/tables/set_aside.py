"""Notes and warnings on the columns that look as if they should steer a route, and do not."""

import re
from collections.abc import Callable, Iterable

from kspwlo.errors import Note, Reason
from kspwlo.files import headers
from kspwlo.files.delimited import header_key

ENDS = "the id of an end"
DIRECTION = "a direction"
SPEED = "a speed"
REVERSE_COST = "a cost of the way back"

_SIDE = "(from|to|source|target|start|end|begin|src|dst|orig|origin|dest|destination|von|nach)"
_BACK = "(reverse|rev|backward|back|bwd|return|ba|tf)"
_COST = "(cost|time|minutes|seconds|duration|weight|length|dist)"
# Each is searched for in the words of a name, with spaces between them.
_LOOKS = {
    REVERSE_COST: re.compile(rf"\b{_BACK}\b.*{_COST}|\b({_BACK}|r){_COST}|{_COST}(.* )?{_BACK}\b"),
    SPEED: re.compile(r"speed|spd|veloci|vitesse|geschwindigkeit|snelheid|\b(km ?h|kph|mph|ffs|vmax|tempo)\b"),
    DIRECTION: re.compile(
        r"(one|two) ?way|direct(ion|ed)|dir\b|\bdir(of|on)?trav|richtung|einbahn|\bsens\b|sentido|access restrictions"
    ),
    ENDS: re.compile(
        rf"node|vertex|knoten|jnct|connectors?$|junction .|. junction"
        rf"|^{_SIDE}( ?(osm|int|point|pt|stop|id|no|nr|ref))*$"
    ),
}
WARNING_KINDS = {
    ENDS: "ids-set-aside",
    DIRECTION: "direction-set-aside",
    SPEED: "speed-set-aside",
    REVERSE_COST: "reverse-cost-set-aside",
}
_REMEDIES = {
    ENDS: "To call the nodes by such ids, give from_column= and to_column=.",
    DIRECTION: "To follow one, give oneway_column=, and say what its codes mean with oneway_values=.",
    SPEED: "To use one, make it the only speed, and call it speed_kph or speed_mph.",
    REVERSE_COST: "It is used if it holds numbers and is named after its column, as reverse_cost is after cost.",
}


def looks_like(column: str) -> str | None:
    """Which of the four kinds the name suggests, if any."""
    spaced = " ".join(headers.words(column))
    kinds = [REVERSE_COST] if re.search(rf"{_COST}(ance|s)?\b", spaced) and "speed" not in spaced else _LOOKS
    return next((kind for kind in kinds if _LOOKS[kind].search(spaced)), None)


def restrictions_note(obeyed: int, left_out: int, why: str) -> Note:
    """The note that accounts for the turn restrictions of a source that has some."""
    cause = f"Turn restrictions: {obeyed:,} obeyed, {left_out:,} left out"
    return Note(Reason("restrictions", f"{cause}, {why}." if left_out else f"{cause}."))


def set_aside(unused: Iterable[str], has_values: Callable[[str], bool]) -> dict[str, Reason]:
    """Name those of a table's unused columns that are of these kinds and hold anything."""
    kinds = {column: looks_like(column) for column in unused}
    reasons = {}
    for kind, remedy in _REMEDIES.items():
        columns = [column for column in kinds if kinds[column] == kind and has_values(column)]
        # Alone, "source" says where the data is from, and "destination" what a sign reads.
        if columns and not (len(columns) == 1 and re.fullmatch(_SIDE, header_key(columns[0]))):
            cause = f"Set aside, though named like {kind}: {', '.join(columns)}."
            reasons[kind] = Reason(WARNING_KINDS[kind], cause, remedy, {"columns": columns})
    return reasons
