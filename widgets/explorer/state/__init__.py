"""The explorer's one state. Data goes one way, and nothing here knows of traits or widgets.

change ──► Question ──► Searches ──► Answers ──► Snapshot ──► map, list, tabs, status line
"""

from kspwlo_widgets.explorer.state.searches import FIRST_ALGORITHMS, QUESTION
from kspwlo_widgets.explorer.state.snapshot import Camera, Snapshot
from kspwlo_widgets.explorer.state.store import Store, Task

__all__ = ["FIRST_ALGORITHMS", "QUESTION", "Camera", "Snapshot", "Store", "Task"]
