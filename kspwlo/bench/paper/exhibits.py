"""What each figure and table of the paper's section 9 measures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from kspwlo.bench.measuring import Setting
from kspwlo.bench.summary import summarise
from kspwlo.bench.tables import Variant, variant_of
from kspwlo.errors import KspwloError, unknown_choice

Points = tuple[tuple[int, float], ...]

_THETAS = (0.1, 0.3, 0.5, 0.7, 0.9)
USUAL = ((3, 0.5),)
BY_K = tuple((k, 0.5) for k in (2, 3, 4, 5))
BY_THETA = tuple((3, theta) for theta in _THETAS)
BY_LARGE_K = tuple((k, 0.5) for k in (5, 10, 15, 20))
BY_THETA_AT_10 = tuple((10, theta) for theta in _THETAS)

ESX_ORDERS = {"esx": "MinW"} | {
    f"esx:order={label.lower()}": label for label in ("MaxW", "MinS", "MaxS", "MinP", "MaxP")
}
_EXACT = ("findkspd", "onepass", "multipass", "exact")
_HEURISTICS = ("exact", "onepass+", "svp+", "esx")
_SCALABLE = ("svp+", "esx")
_COMPLETE = ("svp-c", "esx-c")


@dataclass(frozen=True)
class Exhibit:
    """A figure or a table: one column of `summarise`, for some algorithms at some values of (k, θ)."""

    name: str
    part: str
    measure: str
    algorithms: tuple[str, ...]
    points: Points
    caption: str
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_figure(self) -> bool:
        return self.name.startswith("Figure")

    @property
    def stem(self) -> str:
        return self.name.lower().replace(" ", "-")

    def table(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Its own summary, so that lengths are compared over the trips that its own algorithms completed."""
        rows = rows[rows.algorithm.isin(self.algorithms)]
        return summarise(rows[pd.MultiIndex.from_frame(rows[["k", "theta"]]).isin(self.points)])


EXHIBITS = (
    Exhibit("Figure 11", "exact", "mean_ms", _EXACT, BY_K, "Time of the exact algorithms as k grows, at θ = 0.5."),
    Exhibit("Figure 12", "exact", "mean_ms", _EXACT, BY_THETA, "Time of the exact algorithms as θ grows, at k = 3."),
    Exhibit("Figure 13", "esx", "mean_ms", tuple(ESX_ORDERS), BY_K,
            "Time of ESX's six orders as k grows, at θ = 0.5.", ESX_ORDERS),
    Exhibit("Figure 14", "esx", "mean_ms", tuple(ESX_ORDERS), BY_THETA,
            "Time of ESX's six orders as θ grows, at k = 3.", ESX_ORDERS),
    Exhibit("Figure 15", "esx", "excess_pct", tuple(ESX_ORDERS), BY_K,
            "Excess length of ESX's six orders as k grows, at θ = 0.5.", ESX_ORDERS),
    Exhibit("Figure 16", "heuristics", "mean_ms", ("multipass", *_HEURISTICS), BY_K,
            "Time of the heuristics and two exact algorithms as k grows, at θ = 0.5."),
    Exhibit("Figure 17", "heuristics", "mean_ms", ("multipass", *_HEURISTICS), BY_THETA,
            "Time of the heuristics and two exact algorithms as θ grows, at k = 3."),
    Exhibit("Figure 18", "heuristics", "excess_pct", _HEURISTICS, BY_K,
            "Excess length of the heuristics and the exact answer as k grows, at θ = 0.5."),
    Exhibit("Table 2", "heuristics", "complete_pct", _HEURISTICS, BY_K + BY_THETA,
            "Trips with k routes, in per cent, for the heuristics and the exact answer."),
    Exhibit("Tiny detours", "heuristics", "tiny_detour_pct", _HEURISTICS, USUAL,
            "Alternatives with a needless detour shorter than 5 % of the route, in per cent. Not in the paper."),
    Exhibit("Figure 19", "large-k", "mean_ms", _SCALABLE, BY_LARGE_K, "Time for many routes, at θ = 0.5."),
    Exhibit("Figure 20", "large-k", "excess_pct", _SCALABLE, BY_LARGE_K, "Excess length of many routes, at θ = 0.5."),
    Exhibit("Table 3", "large-k", "complete_pct", _SCALABLE, BY_LARGE_K + BY_THETA_AT_10,
            "Trips with k routes, in per cent, when k is large."),
    Exhibit("Figure 21", "complete", "mean_ms", _SCALABLE + _COMPLETE, BY_THETA_AT_10,
            "Time of the algorithms that always give k routes, and of those they build on, at k = 10."),
    Exhibit("Figure 22", "complete", "mean_candidates", _COMPLETE, ((10, 0.1),),
            "Mean size of the set of candidates, at k = 10 and θ = 0.1."),
    Exhibit("Figure 23", "complete", "relaxed_theta", _COMPLETE, BY_THETA_AT_10,
            "Mean θ at which there are ten routes. A line marks the mean over the trips on which θ was raised."),
)  # fmt: skip

PARTS = tuple(dict.fromkeys(exhibit.part for exhibit in EXHIBITS))
_OPEN_TO_GUESTS = ("heuristics", "large-k")


def exhibits_of(parts: Iterable[str] | None, guests: Sequence[Variant] = ()) -> list[Exhibit]:
    """The exhibits of these parts, or of all. The guests join the heuristics."""
    if isinstance(parts, str):
        parts = [parts]
    parts = PARTS if parts is None else list(parts)
    for part in parts or [""]:
        if part not in PARTS:
            raise unknown_choice("part", part, PARTS)
    if guests and not set(parts) & set(_OPEN_TO_GUESTS):
        raise KspwloError(f"Further algorithms join the parts {' and '.join(_OPEN_TO_GUESTS)}; run one of those.")
    names = [guest.name for guest in guests]
    return [
        replace(exhibit, algorithms=tuple(dict.fromkeys([*exhibit.algorithms, *names])))
        if exhibit.part in _OPEN_TO_GUESTS
        else exhibit
        for exhibit in EXHIBITS
        if exhibit.part in parts
    ]


def settings_of(exhibits: Iterable[Exhibit], guests: Sequence[Variant]) -> list[Setting]:
    """What must be run for them. A setting that several share is run once."""
    known = {guest.name: guest for guest in guests}
    detours: dict[tuple[str, int, float], bool] = {}
    for exhibit in exhibits:
        for key in ((name, *point) for name in exhibit.algorithms for point in exhibit.points):
            detours[key] = detours.get(key, False) or exhibit.measure == "tiny_detour_pct"
    return [
        Setting(known.get(name) or variant_of(name), k, theta, detour) for (name, k, theta), detour in detours.items()
    ]
