"""One search: the query and its options, the rules, the registry, and the run that drives the kernels.

Begin with `solving.py`. It imports `network`, `kernels`, `trace` and `result`, and finds the algorithms by name.
"""
