"""Homework: a sheet of questions for each student, a key for the lecturer, and marking that runs nothing.

`questions` draws a student's graph and works out its answers, and `sheets` writes and reads the notebook. `making` and
`marking` are the two actions of `kspwlo homework`.
"""

from kspwlo_notebooks.homework.sheets import answer

__all__ = ["answer"]
