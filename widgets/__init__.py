"""The explorer and the stepper."""

from kspwlo_widgets.explorer import Explorer
from kspwlo_widgets.stepper import Stepper

__all__ = ["Explorer", "Stepper"]
