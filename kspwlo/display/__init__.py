"""What figures, pages, files and widgets share: the scene, its words and colours, and tables.

Begin with `scene.py`, which says what is drawn on a map. `diagram.py` does so for a small graph, and `strokes.py` for
the routes. `directions/` tells how to follow a route. It imports `analysis` and all below that, and no library that
draws.
"""
