"""How Sphinx builds the manual and the reference. Run it with .ci/docs."""

import inspect
import re

from numpydoc.docscrape import NumpyDocString
from sphinx.util import logging

import kspwlo

project = "kspwlo"
release = kspwlo.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]

myst_heading_anchors = 4  # Links to headings work as they do on a git host.
smartquotes = False  # People copy "walk" and --theta from the text.
default_role = "py:obj"  # A name in backticks links to its entry, if it has one.

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

numpydoc_show_class_members = False
numpydoc_validation_checks = {
    "GL06", "GL07", "GL08",  # There is a docstring, with known sections in the usual order.
    "SS01",  # It has a summary.
    "PR01", "PR02", "PR07",  # Every parameter is described, and no other.
    "RT01", "RT03", "YD01",  # So is what it returns or yields.
}  # fmt: skip
# Users are handed objects of these classes. They describe their Attributes, and have no Parameters to check.
numpydoc_validation_exclude = {
    r"\.(City|Comparison|Counters|Event|Interval|KspwloError|KspwloWarning|Place|Query)$",
    r"\.(Reason|Report|Result|Route|Scenario|Search|Shapes|Spot|Status|Step|Street|Sweep|Trace|Verdict)$",
}

html_title = f"kspwlo {release}"
html_theme_options = {"page_width": "1180px", "sidebar_width": "250px", "description": "Alternative routes"}
html_sidebars = {"**": ["about.html", "searchfield.html", "navigation.html"]}
html_static_path = ["reference/custom.css"]
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # A page that is opened as a file may not fetch the others.

log = logging.getLogger(__name__)


def check_public_names(app, env):
    """A module has no entry of its own."""
    names = {f"kspwlo.{name}" for name in kspwlo.__all__ if not inspect.ismodule(getattr(kspwlo, name))}
    described = {name.rpartition(".")[2] for name in env.domains["py"].objects}
    for name in sorted(names):
        if name.rpartition(".")[2] not in described:
            log.warning(f"{name} is public, but the reference does not describe it.")


def check_class_method(app, what, name, thing, options, lines):
    """numpydoc asks only plain functions and methods for their Returns."""
    if inspect.ismethod(thing) and not NumpyDocString(inspect.getdoc(thing) or "")["Returns"]:
        log.warning(f"{name} does not say what it returns.")


def widget_signature(app, what, name, thing, options, signature, returned):
    """Sphinx would show the (*args, **kwargs) with which every widget is created."""
    if what == "class" and name.startswith("kspwlo_widgets."):
        parameters = list(inspect.signature(thing.__init__).parameters.values())[1:]
        return str(inspect.Signature([own.replace(annotation=own.empty) for own in parameters])), None


def skip_tuple_field(app, what, name, thing, skip, options):
    """Python gives each field of a named tuple a docstring that says nothing."""
    return skip or (inspect.getdoc(thing) or "").startswith("Alias for field number")


def link_outside_files(app, page, source):
    """A Markdown file outside docs/ is no page here. Link to a copy of it, as MyST does for other files."""
    source[0] = re.sub(r"\]\((\.\./[^)#]+\.md)(#[^)]*)?\)", r"](path:\1)", source[0])


def setup(app):
    app.connect("source-read", link_outside_files)
    app.connect("autodoc-process-signature", widget_signature)
    app.connect("autodoc-skip-member", skip_tuple_field)
    app.connect("autodoc-process-docstring", check_class_method)
    app.connect("env-check-consistency", check_public_names)
