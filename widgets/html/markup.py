"""HTML in which every string is text unless it was built here."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any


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
