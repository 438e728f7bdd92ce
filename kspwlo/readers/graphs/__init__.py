"""NetworkX graphs and GraphML files.

Begin with `networkx_graphs.py`. It imports `readers.osm` and `readers.tables` for what tags and columns mean.
"""
