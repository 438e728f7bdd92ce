"""A kernel's trace, told step by step. Nothing here searches: every step is one that the kernel recorded.

Begin with `replay.py`. They import only the library.
"""
