"""The benchmark. `__main__.py` lists its parts, and `harness.py` has what they share."""
