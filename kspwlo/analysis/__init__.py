"""Questions that take several searches: comparing algorithms, choosing from candidates, explaining, weak points.

It imports `search` and `algorithms`, and draws nothing.
"""
