"""The explorer's maps. They draw one snapshot, and change no state: each event goes to `input`.

Begin with `maps.py`. They import `state`, `input` and the shared `maps`.
"""
