"""Networks with a row per edge or line: CSV, data frames, GeoJSON and map layers.

Begin with `frames.py`. It imports `files`, and `readers.osm` for what tags mean.
"""
