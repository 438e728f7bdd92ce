"""OpenStreetMap extracts, and what their tags mean.

Begin with `ways.py`. It imports `readers.building` and `network`.
"""
