"""Two small widgets: HTML whose controls call Python, and the styles and behaviour that a map's box needs."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from anywidget import AnyWidget
from ipywidgets.widgets.trait_types import TypedTuple
from traitlets import List, Unicode

from kspwlo.registry import ALGORITHMS

Action = Callable[[dict[str, Any]], object]


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


_STYLES = "".join(map(_asset, ["map.css", "explorer.css", "tabs.css", "routes.css", "stepper.css"]))


def algorithm_class(name: str) -> str:
    """A name that is fit for a CSS class."""
    return name.replace("plus", "pl·us").replace("+", "-plus")  # "svp-plus" may be a name too


class _Acting(AnyWidget):
    def __init__(self, actions: Mapping[str, Action] | None = None, on_error: Callable[[Exception], None] = print):
        super().__init__()
        self.actions = dict(actions or {})
        self._on_error = on_error
        self.on_msg(self._act)

    def _act(self, _: Any, event: dict[str, Any], buffers: list[memoryview]) -> None:
        try:
            self.actions[event["action"]](event | {"buffers": buffers})
        except Exception as error:
            self._on_error(error)


class LiveHtml(_Acting):
    """Shows `html`, keeping focus and scroll when it changes.

    A control with `data-action="name"` calls `actions["name"]` with an event that holds its `data-value` as
    `value`, what was ticked or typed as `input`, and the named fields of its form as `form`.
    """

    _esm = _asset("live_html.js")
    html = Unicode().tag(sync=True)
    _dom_classes = TypedTuple(Unicode(), ("kspwlo-live",)).tag(sync=True)

    def download(self, name: str, content: bytes) -> None:
        """Have the browser save a file."""
        self.send({"download": name}, [content])


class Page(_Acting):
    """Invisible. Put it in a box that has the class `kspwlo`: it styles the maps there and lights their routes.

    `actions["resize"]` is told the `width` and `height` of the first map whenever they change. The explorer's
    further actions are in `gestures.js` and `keyboard.js`. Maps and pins whose model ids are in `maps` report no mouse
    event but clicks, and can be closed while they move.
    """

    _esm = "".join(map(_asset, ["gestures.js", "keyboard.js", "outages.js", "page.js", "route_numbers.js"]))
    maps = List(Unicode()).tag(sync=True)
    _css = _STYLES

    def __init__(self, actions: Mapping[str, Action] | None = None, on_error: Callable[[Exception], None] = print):
        super().__init__({"resize": lambda _: None, **(actions or {})}, on_error)
        self.layout.display = "none"
        self.style_algorithms()

    def style_algorithms(self) -> None:
        """Call it again when one has been registered."""
        self._css = _STYLES + "".join(
            f".kspwlo-running-{name} .kspwlo-of-{name} {{ animation: kspwlo-fade 0.2s 0.3s forwards; }}\n"
            for name in map(algorithm_class, ALGORITHMS)
        )
