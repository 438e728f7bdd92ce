"""What figures, pages and the explorer say of a question, beside `display.captions`."""

from kspwlo.display import captions
from kspwlo.display.closures import closures
from kspwlo.measures import Similarity
from kspwlo.options import Query


def overlap_name(similarity: str | Similarity) -> str:
    """Plain "overlap" for the paper's measure, and else "natural overlap" or "custom overlap"."""
    return "overlap" if similarity == "paper" else f"{similarity if isinstance(similarity, str) else 'custom'} overlap"


def conditions(query: Query, with_settings: bool) -> str:
    """Its lorry, the roads that it avoids and, where no heading gives its settings, how they depart from the paper."""
    closed = closures(query.network, query.avoid)
    unsigned = len(closed.singles) - len(closed.signed)
    avoided = closed.kinds + [f"{unsigned:,} {'other ' * bool(closed.kinds)}edges"] * bool(unsigned)
    departures = captions.unusual_settings(query) if with_settings else []
    if query.lorry:
        departures = [f"for {query.lorry}", *departures]
    return ", ".join(departures + [f"avoiding {' and '.join(avoided)}"] * bool(avoided))
