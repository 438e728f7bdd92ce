"""The explorer and the stepper."""

from kspwlo_widgets.explorer import Explorer

__all__ = ["Explorer"]
