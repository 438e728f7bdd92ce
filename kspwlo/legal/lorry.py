"""A goods vehicle, and the usual sizes that stand in for the measures that are not given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kspwlo.errors import KspwloError, real_number, show, unknown_choice

# A goods vehicle counts as heavy above this weight.
HEAVY_TONNES = 3.5


class Sizes(NamedTuple):
    """In tonnes and metres. A measure of 0 passes every limit."""

    weight: float
    height: float
    width: float
    length: float


UNITS = {"weight": "t", "height": "m", "width": "m", "length": "m"}
USUAL = {
    "van": Sizes(weight=3.5, height=2.6, width=2.0, length=6.0),
    "light": Sizes(weight=7.5, height=3.3, width=2.3, length=7.5),
    "rigid": Sizes(weight=26.0, height=4.0, width=2.55, length=10.0),
    "articulated": Sizes(weight=40.0, height=4.0, width=2.55, length=16.5),
}
# More than this is surely in another unit, such as kilograms.
_LARGEST = Sizes(weight=1000, height=10, width=10, length=100)
_UNIT_NAMES = {"t": "tonnes", "m": "metres"}


@dataclass(frozen=True, kw_only=True)
class Lorry:
    """A goods vehicle, for the `lorry` of `kspwlo.solve`.

    A measure that you leave out is that of a usual lorry of this weight. Without a weight, it is that of the smallest
    usual lorry of over 3.5 t that is as large as the measures given. A measure of 0 passes every posted limit.

    Parameters
    ----------
    weight
        Its weight with its load, in tonnes. Bans on heavy goods vehicles hold unless it is given and at most 3.5.
    height, width, length
        Its size in metres. A lorry that is exactly at a limit may pass.
    hazmat
        Whether it carries dangerous goods.

    Examples
    --------
    >>> Lorry(weight=40).sizes
    Sizes(weight=40.0, height=4.0, width=2.55, length=16.5)
    """

    weight: float | None = None
    height: float | None = None
    width: float | None = None
    length: float | None = None
    hazmat: bool = False

    def __post_init__(self) -> None:
        for name, size in self.given.items():
            what = f"The lorry's {name} in {_UNIT_NAMES[UNITS[name]]}"
            vars(self)[name] = real_number(what, size, 0, getattr(_LARGEST, name))
        if not isinstance(self.hazmat, bool | np.bool_):
            raise KspwloError(f"hazmat is {show(self.hazmat)}; it must be True or False.")
        vars(self)["hazmat"] = bool(self.hazmat)

    @property
    def given(self) -> dict[str, float]:
        """The measures that were given, by name."""
        return {name: getattr(self, name) for name in UNITS if getattr(self, name) is not None}

    @property
    def sizes(self) -> Sizes:
        """All four measures, with the usual ones for those that were left out."""
        if self.weight:
            fitting = [usual for usual in USUAL.values() if self.weight <= usual.weight]
        else:
            heavy = [usual for usual in USUAL.values() if usual.weight > HEAVY_TONNES]
            fitting = [usual for usual in heavy if self._is_no_larger_than(usual)]
        usual = fitting[0] if fitting else USUAL["articulated"]
        return usual._replace(**self.given)

    @property
    def is_heavy(self) -> bool:
        """Whether signs for heavy goods vehicles apply to it."""
        return not self.weight or self.weight > HEAVY_TONNES

    def as_dict(self) -> dict[str, float]:
        """List what was given.

        Returns
        -------
        dict
            The measures by name, as the `lorry` of `kspwlo.solve` takes them. It is never empty.
        """
        if self.hazmat or not self.given:
            return {**self.given, "hazmat": self.hazmat}
        return self.given

    def _is_no_larger_than(self, usual: Sizes) -> bool:
        return all(size <= getattr(usual, name) for name, size in self.given.items())

    def __str__(self) -> str:
        """Such as "a lorry of 40 t and 4 m"."""
        words = {"weight": "", "height": "", "width": " wide", "length": " long"}
        sizes = [f"{size:g} {UNITS[name]}{words[name]}" for name, size in self.given.items() if size]
        described = "a lorry" if self.is_heavy else "a van"
        if sizes:
            described += f" of {' and '.join(sizes)}"
        if self.hazmat:
            described += " with dangerous goods"
        return described


def check_lorry(lorry: object) -> Lorry | None:
    """From a `Lorry`, a mapping of its measures, or the name of a usual one."""
    if lorry is None or isinstance(lorry, Lorry):
        return lorry
    if isinstance(lorry, str):
        if lorry not in USUAL:
            raise unknown_choice("usual lorry", lorry, USUAL, "Give its measures, or choose from")
        return Lorry(weight=USUAL[lorry].weight)
    if not isinstance(lorry, Mapping):
        raise KspwloError(f'lorry is {show(lorry)}; give its tonnes and metres, as in {{"weight": 40, "height": 4}}.')
    for name in lorry:
        if name not in UNITS and name != "hazmat":
            raise unknown_choice("measure of a lorry", name, [*UNITS, "hazmat"])
    given = {name: size for name, size in lorry.items() if size is not None}
    return Lorry(**given) if given else None
