"""The parts of a Leaflet map that the explorer and the stepper share.

They import `html` and the library, and neither widget.
"""
