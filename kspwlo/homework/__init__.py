"""Homework: a sheet of questions for each student, a key for the lecturer, and marking that runs nothing.

Begin with `making.py`. It imports `search` and `files`.
"""
