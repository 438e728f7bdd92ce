"""Undo. The store notes a step for every change of the user's work, so no control has to."""

from collections.abc import Mapping
from typing import Any

from kspwlo_widgets.explorer.state.searches import QUESTION
from kspwlo_widgets.explorer.state.snapshot import Camera, Snapshot, Step, differs

# To change one of these is a step.
WORK = frozenset({"network", "waypoints", "corners", *QUESTION})
# These make no step, but go back with one.
_ALONG = frozenset(
    {
        "network_source",
        "opening_trips",
        "pointed_at",
        "streets_clicked",
        "has_pressed_paper",
        "is_real_by_default",
        "has_added_algorithms",
    }
)
RESTORED = WORK | _ALONG

MOST_STEPS = 100
# Answers and networks are large, so fewer of them are kept.
_STEPS_WITH_ANSWERS = 5
_MOST_NETWORKS = 5
_MOST_NAMED = 3

# Any other setting goes by its own name.
_NOUNS = {
    "source": "trip",
    "target": "trip",
    "via": "stops",
    "avoid": "closed streets",
    "factors": "slowed streets",
    "waypoints": "your own route",
    "theta": "θ",
    "options": "an algorithm's options",
    "weight": "what is minimised",
    "similarity": "overlap",
    "max_stretch": "detour",
    "turns": "turn restrictions",
    "at_most": "limits",
}


def in_words(step: Step) -> str:
    """Such as "the change of θ"."""
    changed = _work_of(step)
    if "network" in changed:
        return "the change of city or mode"
    if changed == ["corners"]:
        return "the last corner"
    nouns = sorted({_NOUNS.get(name, name.replace("_", " ")) for name in changed})
    if len(nouns) > _MOST_NAMED:
        return "the change of several settings"
    return f"the change of {' and '.join(nouns)}"


def way_back(before: Snapshot, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that take `changes` back. If those move the map, the view comes back too."""
    is_elsewhere = "network" in changes  # Nothing that is set there later may stay.
    settings = {name: getattr(before, name) for name in RESTORED if is_elsewhere or name in changes}
    if "camera" in changes and before.visible_box and before.tab != "place":
        settings["camera"] = Camera(before.visible_box, margin=0)
    elif "camera" in changes:
        settings["camera"] = Camera()
    return settings


def with_step(before: Snapshot, changes: Mapping[str, Any], step: Step) -> tuple[Step, ...]:
    """The steps after `changes`, which `step` takes back."""
    steps = list(before.undo_steps)
    if steps and steps[-1].gesture == step.gesture:
        begun = steps.pop()
        step = begun._replace(settings={**step.settings, **begun.settings})
    # A slider that has come back to where it was leaves nothing to undo.
    if any(differs(step.settings[name], changes.get(name, getattr(before, name))) for name in _work_of(step)):
        steps.append(step)
    return _within_limits(steps)


def without_corners(steps: tuple[Step, ...]) -> tuple[Step, ...]:
    """Once the drawing of an area has ended, its corners are no longer steps of their own."""
    kept = []
    for step in steps:
        if _work_of(step) != ["corners"]:
            settings = {name: value for name, value in step.settings.items() if name != "corners"}
            kept.append(step._replace(settings=settings))
    return tuple(kept)


def _work_of(step: Step) -> list[str]:
    return [name for name in step.settings if name in WORK]


def _within_limits(steps: list[Step]) -> tuple[Step, ...]:
    steps = steps[-MOST_STEPS:]
    if len(steps) > _STEPS_WITH_ANSWERS:
        older = -1 - _STEPS_WITH_ANSWERS
        steps[older] = steps[older]._replace(answers={})
    with_network = [place for place, step in enumerate(steps) if "network" in step.settings]
    if len(with_network) > _MOST_NETWORKS:
        steps = steps[with_network[0] + 1 :]
    return tuple(steps)
