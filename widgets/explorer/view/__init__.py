"""The explorer's maps, and what clicks do on them.

Drawing reads one snapshot and changes no state. `clicks.py` and `tools.py` hand the mouse's events to the store.
"""
