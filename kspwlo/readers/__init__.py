"""One reader per format or source, each ending in the `Network` constructor.

Begin with `loading.py`. They import `files` and `network`, and nothing of a search.
"""
