"""The pins of a trip's stations. Each is made when it is first needed, and then kept."""

from collections.abc import Callable, Sequence
from functools import partial

from kspwlo_widgets.explorer.state.stations import in_words, letter
from kspwlo_widgets.html.markup import join, tag
from kspwlo_widgets.maps.pin import Pin


class Pins(dict[str, Pin]):
    """By the station's name."""

    def __init__(self, on_drop: Callable[[str, Sequence[float]], None]) -> None:
        super().__init__()
        self._on_drop = on_drop

    def __missing__(self, name: str) -> Pin:
        role, _, number = name.partition(" ")
        words = in_words(name)
        title = f"{words[0].upper()}{words[1:]}; drag it, or move it with the arrow keys"
        pin = self[name] = Pin(letter(name), title, partial(self._on_drop, name))
        if number:
            pin.title = f"{title}. Delete removes it"
            pin.icon.html = join(
                tag(f"span.pin.numbered.{role}", letter(name)), tag("span.remove-pin", title=f"Remove {words}")
            )
        return pin

    def name_of(self, text: str) -> str | None:
        """The station whose pin shows this."""
        return next((name for name in list(self) if letter(name) == text), None)
