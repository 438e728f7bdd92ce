"""The explorer's traits. They hold nothing: each reads the store's snapshot, and sets by way of the store."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Set
from functools import partial
from typing import Any

from traitlets import Bool, Bunch, Dict, Enum, Float, HasTraits, Instance, Int, TraitError, TraitType, Unicode

from kspwlo import KspwloError, Network
from kspwlo.errors import show, unknown_choice
from kspwlo.network.area import Area, check_areas, is_area
from kspwlo.network.lorry import check_lorry
from kspwlo.network.weights import Street
from kspwlo.search.avoiding import without_areas
from kspwlo.search.options import SHARED_BY_ALGORITHMS
from kspwlo.search.profiles import SET_BY_A_PROFILE, with_profile
from kspwlo.search.registry import algorithm_called
from kspwlo_widgets.explorer.state import QUESTION, Camera, Snapshot, Store
from kspwlo_widgets.explorer.state.consequences import is_real
from kspwlo_widgets.explorer.state.snapshot import TABS, TOOLS, differs
from kspwlo_widgets.explorer.tabs.areas import named_apart

OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


class Mirror(TraitType[Any, Any]):
    """A value is checked by the trait type `kind`, if there is one, and then put in its standard form by `tidy`."""

    def __init__(self, kind: Any = None, tidy: Callable[[Any], Any] | None = None, read_only: bool = False) -> None:
        super().__init__(read_only=read_only)
        self._kind = kind
        self._tidy = tidy

    def class_init(self, cls: Any, name: str | None) -> None:
        super().class_init(cls, name)
        if self._kind is not None:
            self._kind.class_init(cls, name)

    def get(self, obj: Any, cls: Any = None) -> Any:
        return getattr(obj.store.now, str(self.name))

    def set(self, obj: Any, value: Any) -> None:
        if not self.read_only and value is not self.get(obj):
            obj.update(**{str(self.name): value})

    def checked(self, value: Any) -> Any:
        if self.read_only:
            raise TraitError(f'The "{self.name}" trait is read-only.')
        if self._kind is not None and not (value is None and self._kind.allow_none):
            value = self._kind.validate(None, value)
        return self._tidy(value) if self._tidy else value


def _as_tuple(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return (value,) if isinstance(value, str | Street) or not isinstance(value, Iterable) else tuple(value)


def _as_end(value: Any) -> Any:
    """Several nodes in an array or a generator become a list, which can be compared and read again."""
    return (
        list(value)
        if isinstance(value, Iterable) and not isinstance(value, str | bytes | tuple | Set | Mapping)
        else value
    )


def _as_areas(value: Any) -> tuple[Area, ...]:
    areas: tuple[Area, ...] = ()
    for area in check_areas(value):
        areas += (named_apart(area, areas),)
    return areas


def _as_lorry(value: Any) -> dict[str, float]:
    lorry = check_lorry(value)
    return lorry.as_dict() if lorry else {}


def _as_algorithms(value: Any) -> tuple[Any, ...]:
    return tuple(known.name if (known := algorithm_called(name)) else name for name in _as_tuple(value))


def _as_edges(value: Any) -> tuple[Any, ...]:
    items = _as_tuple(value)
    with contextlib.suppress(KspwloError):  # The question is checked later, and its error shown.
        return without_areas(items)[0]
    return items


def _as_waypoints(value: Any) -> tuple[Any, ...]:
    points = () if value is None else value
    if isinstance(points, str) or not isinstance(points, Iterable):
        raise KspwloError(f"waypoints is {show(points)}; give a list of nodes, or of edges such as (u, v).")
    return tuple(tuple(point) if isinstance(point, list) else point for point in points)


def _as_tile_address(url: str) -> str:
    if not ("{z}" in url and "{x}" in url and ("{y}" in url or "{-y}" in url)):
        raise KspwloError(f"The tile address {show(url)} needs {{z}}, {{x}} and {{y}} in it, as in {OSM_TILES}.")
    return url


_answer = partial(Mirror, read_only=True)


# Every option of `solve` is a trait. `ExplorerTraits` names only those that need more than that.
_OptionTraits: Any = type("_OptionTraits", (HasTraits,), {name: Mirror() for name in SHARED_BY_ALGORITHMS})


class ExplorerTraits(_OptionTraits):
    """`Snapshot` says what each means."""

    store: Store

    network = Mirror(Instance(Network))
    network_source = Mirror(Unicode())
    source = Mirror(tidy=_as_end)
    target = Mirror(tidy=_as_end)
    algorithms = Mirror(tidy=_as_algorithms)
    options = Mirror(Dict(), dict)
    avoid = Mirror(tidy=_as_edges)
    factors = Mirror(Dict(allow_none=True), lambda factors: dict(factors or {}))
    via = Mirror(tidy=_as_tuple)
    lorry = Mirror(tidy=_as_lorry)
    areas = Mirror(tidy=_as_areas)
    show_search = Mirror(Bool())
    show_bottlenecks = Mirror(Bool())
    waypoints = Mirror(tidy=_as_waypoints)

    results = _answer()
    own_route = _answer()
    running = _answer()
    so_far = _answer()
    slow = _answer()
    held = _answer()
    compiling = _answer()
    is_raising_theta = _answer()
    registrations = _answer()
    error = Mirror(Unicode())
    notice = Mirror(Unicode())
    progress = Mirror(Unicode())

    tool = Mirror(Enum(TOOLS))
    ended_tool = Mirror(Unicode())
    slow_factor = Mirror(Float(min=0))
    is_dragging = Mirror(Bool())
    side_by_side = Mirror(Bool())
    projector = Mirror(Bool())
    tiles = Mirror(Bool())
    tile_url = Mirror(Unicode(), _as_tile_address)
    tile_credit = Mirror(Unicode())
    tab = Mirror(Enum(TABS, allow_none=True))
    inspected = Mirror(Unicode())
    lit_pair = Mirror()
    lit_street = Mirror(Unicode())
    lit_namesake = Mirror(Int(min=0))
    camera = Mirror(Instance(Camera))
    cities_changed = Mirror(Int())

    @property
    def profile(self) -> str | None:
        """As for `kspwlo.solve`: "real" while Real routes is pressed, and else None.

        Setting it sets `weight`, `turn_costs` and `similarity`.
        """
        return "real" if is_real(self.store.now) else None

    @profile.setter
    def profile(self, profile: str | None) -> None:
        self.update(profile=profile)

    def update(self, **traits: Any) -> None:
        """Set several attributes, and then search once.

        Parameters
        ----------
        **traits
            The new values by name, as in `update(k=4, theta=0.3)`.
        """
        if "profile" in traits and traits["profile"] is None and self.profile:
            traits = dict.fromkeys(SET_BY_A_PROFILE) | traits
        self.store.change(**self._checked(traits))
        self._set_widget_traits(traits)

    def _checked(self, traits: dict[str, Any]) -> dict[str, Any]:
        for name in traits:
            if name != "profile" and not self.has_trait(name):
                raise unknown_choice("setting", name, ["network", "profile", *QUESTION])
        settings = {name: value for name, value in traits.items() if name in _MIRRORS}
        if "avoid" in settings:
            avoided = [settings["avoid"]] if is_area(settings["avoid"]) else _as_tuple(settings["avoid"])
            settings["avoid"] = [item for item in avoided if not is_area(item)]
            polygons = [item for item in avoided if is_area(item)]
            if polygons:  # They join the list of areas.
                settings["areas"] = [*check_areas(settings.get("areas", self._areas_for(settings))), *polygons]
        settings = checked(settings)
        network = settings.get("network") or self.network
        return with_profile(network, settings | {"profile": traits.get("profile")})

    def _areas_for(self, settings: dict[str, Any]) -> Any:
        """Another network starts with none."""
        return () if "network" in settings else self.areas

    def _set_widget_traits(self, traits: dict[str, Any]) -> None:
        for name in traits.keys() - _MIRRORS.keys() - {"profile"}:  # such as `layout`
            setattr(self, name, traits[name])

    def _tell_observers(self, before: Snapshot, after: Snapshot) -> None:
        for name in _MIRRORS:
            old, new = getattr(before, name), getattr(after, name)
            if differs(old, new):
                self.notify_change(Bunch(name=name, old=old, new=new, owner=self, type="change"))


_MIRRORS = {name: trait for name, trait in ExplorerTraits.class_traits().items() if isinstance(trait, Mirror)}


def checked(settings: dict[str, Any]) -> dict[str, Any]:
    """Settings from outside, as the store takes them."""
    return {name: _MIRRORS[name].checked(value) for name, value in settings.items()}
