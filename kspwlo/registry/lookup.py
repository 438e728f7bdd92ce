"""Finding an algorithm by what people call it."""

from kspwlo.errors import unknown_choice
from kspwlo.registry.algorithm import PINNED, Algorithm
from kspwlo.registry.built_in import BUILT_IN

ALGORITHMS: dict[str, Algorithm] = dict(BUILT_IN)


def known_algorithm(name: object) -> Algorithm | None:
    if not isinstance(name, str):
        return None
    pinned = PINNED.get()
    return pinned if pinned is not None and pinned.name == name else ALGORITHMS.get(name)


def algorithm_called(name: object) -> Algorithm | None:
    """By its name, or else by a name or label in any case, such as "MultiPass". Built-in ones come first."""
    algorithm = known_algorithm(name)
    if algorithm is not None or not isinstance(name, str):
        return algorithm
    for among in (BUILT_IN, ALGORITHMS.copy()):  # Another thread may register one meanwhile.
        alike = [own for own in among.values() if name.casefold() in (own.name.casefold(), own.label.casefold())]
        if len(alike) == 1:
            return known_algorithm(alike[0].name)
    return None


def find_algorithm(name: object) -> Algorithm:
    if (algorithm := algorithm_called(name)) is None:
        lead = "If it is your own or a colleague's, run its kspwlo.register(...) first. Otherwise choose from"
        raise unknown_choice("algorithm", name, ALGORITHMS, lead)
    return algorithm
