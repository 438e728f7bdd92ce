"""The graph that is searched, with a network's turns and a trip's spots, stops and ends built into it.

Begin with `search_graph.py`. It imports only `network`.
"""
