"""The explorer. `state/` holds its one state, `view/` draws the maps, and `tabs/` has each tab with its controls.

Begin with `widget.py`. It imports `maps`, `html` and the library.
"""
