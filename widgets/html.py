"""HTML in which every string is text unless it was built here, and the widgets that show it and call Python."""

from collections.abc import Callable, Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any

from anywidget import AnyWidget
from ipywidgets.widgets.trait_types import TypedTuple
from traitlets import List, Unicode

from kspwlo.search.registry import ALGORITHMS

Action = Callable[[dict[str, Any]], object]


# Two small widgets: HTML whose controls call Python, and the styles and behaviour that a map's box needs.


def asset(name: str) -> str:
    return Path(__file__).with_name("static").joinpath(name).read_text(encoding="utf-8")


_STYLES = "".join(map(asset, ["map.css", "explorer.css", "tabs.css", "routes.css", "stepper.css"]))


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
    `value`, what was ticked or typed as `input`, and the named fields of its form as `form`. A form with
    `data-as-you-type` also calls its action whenever the typing pauses.
    """

    _esm = asset("live_html.js")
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

    _esm = "".join(map(asset, ["gestures.js", "keyboard.js", "outages.js", "page.js", "route_numbers.js"]))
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


# HTML in which every string is text unless it was built here.


class Markup(str):
    """HTML that is safe as it stands."""


def join(*children: Any) -> Markup:
    """Markup as it is, anything else escaped; None and False are left out, and collections are flattened."""
    parts = []
    for child in children:
        if isinstance(child, Markup):
            parts.append(child)
        elif isinstance(child, Iterable) and not isinstance(child, str):
            parts.append(join(*child))
        elif child is not None and child is not False:
            parts.append(Markup(escape(str(child))))
    return Markup("".join(parts))


def tag(element: str, /, *children: Any, **attributes: Any) -> Markup:
    """`tag("p.hint", "text", aria_label="x")`. A class `.hint` comes out as `kspwlo-hint`."""
    name, *classes = element.split(".")
    if classes:
        attributes["class"] = " ".join(f"kspwlo-{css_class}" for css_class in classes)
    written = "".join(
        f' {key.replace("_", "-")}="{"" if value is True else escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None and value is not False
    )
    return Markup(f"<{name}{written}>" + ("" if name == "input" else f"{join(children)}</{name}>"))


def button(label: Any, action: str, value: Any = None, *, pressed: bool | None = None, **attributes: Any) -> Markup:
    state = None if pressed is None else str(pressed).lower()
    return tag("button", label, type="button", data_action=action, data_value=value, aria_pressed=state, **attributes)


def checkbox(label: Any, checked: bool, action: str, value: Any = None, title: str | None = None) -> Markup:
    box = tag("input", type="checkbox", checked=checked, data_action=action, data_value=value)
    return tag("label.check", box, label, title=title)


def select(label: str, choices: Mapping[str, str], chosen: Any, **attributes: Any) -> Markup:
    options = (tag("option", text, value=value, selected=value == chosen) for value, text in choices.items())
    return tag("select", options, aria_label=label, **attributes)


def swatch(colour: str) -> Markup:
    return tag("span.swatch", style=f"background:{colour}")


# `page.js` makes it work.
FULL_WINDOW = tag(
    "button.full-window",
    tag(
        "svg.icon",
        tag("path.enter", d="M1 5V1h5M10 1h5v4M15 8v4h-5M6 12H1V8"),
        tag("path.leave", d="M6 1v4H1M15 5h-5V1M10 12V8h5M1 8h5v4"),
        viewBox="0 0 16 13",
    ),
    type="button", title="Full window (Esc leaves it)", aria_label="Full window",
)  # fmt: skip
