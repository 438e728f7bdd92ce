"""Which mode of travel a network is for, and whether it was read before kspwlo kept that mode's tags."""

from kspwlo.errors import KspwloError, Reason, error_for, note_of
from kspwlo.network import Network

READ_AGAIN = (
    "To get them, download it again with refresh=True, or add its place or extract again with "
    "`kspwlo cities add --replace`."
)
# The column that a city gained when its mode's tags were first kept, and what those are.
_NEWER_TAGS = {
    "drive": ("maxheight", "limits for lorries"),
    "bike": ("comfort", 'cycle lanes and surfaces, from which "comfort" is worked out'),
}


def travel_mode(network: Network) -> str:
    """The mode whose rules hold on a network. A graph that is no street map is taken to be for driving."""
    return network.mode or "drive"


def missing_tags(network: Network) -> Reason | None:
    """What a download or an extract that an earlier release stored would gain by being read again."""
    # Graphs, layers and most bundled cities have this note. Reading them again would bring nothing.
    if not network.attribution or note_of(network.notes, "no-restrictions") or "highway" not in network.text:
        return None
    column, tags = _NEWER_TAGS.get(travel_mode(network), ("", ""))
    if not column or column in network.text or column in network.columns:
        return None
    return Reason("old-city", f"{network.name} was saved before kspwlo kept {tags}.", READ_AGAIN)


def no_comfort(network: Network) -> KspwloError:
    """The error for a network that lacks the column "comfort"."""
    if travel_mode(network) == "bike" and (reason := missing_tags(network)):
        return error_for(reason)
    return KspwloError(
        f'No edge column "comfort". This network has: {", ".join(network.columns)}. '
        "Only a download or an OpenStreetMap extract for bicycles has that one.",
        kind="no-comfort",
        remedy='Get one with mode="bike".',
    )
