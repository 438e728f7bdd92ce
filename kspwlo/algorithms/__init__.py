"""One file per algorithm. Each has a `search(run, **options)`, which the registry names.

Begin with `multipass.py`. They import `search` and `kernels`.
"""
