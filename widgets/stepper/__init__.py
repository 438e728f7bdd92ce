"""The stepper: one search, replayed a step at a time.

Begin with `widget.py`. It imports `maps`, `html` and the library, and not the explorer.
"""
