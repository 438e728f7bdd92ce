"""Serve the explorer alone, full window, for a talk or a class.

The page asks no other host for anything. Flags that are not listed here go to Voila.

Example:
  kspwlo app --network helsinki --theme=dark
  kspwlo app --scenario lecture.json
"""

import argparse
import asyncio
import json
import os
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from kspwlo.commands._server import hand_over

PASSES_FLAGS_ON = True

# Voila's own page, without the icon fonts that it takes from a CDN, and without its margins.
_PAGE = """\
{%- extends 'voila/templates/lab/index.html.j2' -%}
{% import "spinner.macro.html.j2" as spinner %}
{%- block html_head_js -%}
<script>
  // Voila ends the kernel of a page that is left, but only once its own scripts have loaded.
  addEventListener("pagehide", () => {
    const form = new FormData();
    form.append("_xsrf", document.cookie.match(/\\b_xsrf=([^;]*)/)?.[1] ?? "");
    navigator.sendBeacon("{{ resources.base_url }}voila/api/shutdown/{{ resources.kernel_id }}", form);
  });
</script>
{{ super() }}
{%- endblock html_head_js -%}
{%- block notebook_css -%}
{{ resources.include_js("static/voila-style.js") }}
{{ spinner.css() }}
{{ super.super() }}
<style>
  body.jp-Notebook, #rendered_cells, .jp-Cell, .jp-Cell-outputWrapper, .jp-Cell-outputArea, .jp-OutputArea-output {
    margin: 0 !important; padding: 0 !important; overflow: hidden !important;
  }
  body { --kspwlo-height: 100vh; }
  .kspwlo-full-window { display: none; }
</style>
{%- endblock notebook_css -%}
{%- block html_head_js_mermaidjs -%}{%- endblock html_head_js_mermaidjs -%}
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--network", help="the city or the file to open with (default: gothenburg)")
    parser.add_argument("--scenario", type=Path, help="a scenario saved from the explorer")


def run(arguments: argparse.Namespace) -> int:
    code = f"from kspwlo_widgets import Explorer\n{_opening_call(arguments.network, arguments.scenario)}"
    with tempfile.TemporaryDirectory(prefix="kspwlo-app-") as scratch:
        template = Path(scratch, "share", "voila", "templates", "kspwlo")
        template.mkdir(parents=True)
        (template / "conf.json").write_text(json.dumps({"base_template": "lab"}), encoding="utf-8")
        (template / "index.html.j2").write_text(_PAGE, encoding="utf-8")
        _search_first("JUPYTER_PATH", Path(scratch, "share"))
        served = Path(scratch, "served")
        served.mkdir()
        _write_notebook(served / "kspwlo.ipynb", code)
        return hand_over("voila", ["kspwlo.ipynb", "--template=kspwlo", *arguments.passed_on], served, _prepare)


def _prepare() -> None:
    _let_pages_end_kernels()
    _end_kernels_of_pages_left_early()


def _let_pages_end_kernels() -> None:
    """A page that is closed or reloaded asks Voila to end its kernel, and must show the XSRF cookie to be heard.

    Voila sets that cookie only at a login, so without this every visit would leave a kernel running.
    """
    from voila.tornado.handler import TornadoVoilaHandler

    get_as_usual = TornadoVoilaHandler.get

    async def get_with_cookie(handler: TornadoVoilaHandler, path: str | None = None) -> None:
        _ = handler.xsrf_token  # Tornado sets the cookie when this is read.
        await get_as_usual(handler, path)

    TornadoVoilaHandler.get = get_with_cookie


def _end_kernels_of_pages_left_early() -> None:
    """A page may be left before it knows its kernel, or while that is still making the explorer.

    The kernel then ends once its cell has run, since Voila would report any sooner end as a crash.
    """
    from tornado.web import authenticated
    from voila.notebook_renderer import NotebookRenderer
    from voila.shutdown_kernel_handler import VoilaShutdownKernelHandler

    render_as_usual = NotebookRenderer.generate_content_generator
    rendered: dict[str, asyncio.Event] = {}  # for each kernel that nobody has asked to end

    async def end(manager: Any, kernel_id: str) -> None:
        is_rendered = rendered.pop(kernel_id, None)
        if is_rendered:
            await is_rendered.wait()
            await manager.shutdown_kernel(kernel_id)

    async def render(renderer: NotebookRenderer, kernel_id: str, kernel: Any) -> AsyncIterator[Any]:
        is_rendered = rendered[kernel_id] = asyncio.Event()
        renderer.resources["kernel_id"] = kernel_id
        try:
            async for piece in render_as_usual(renderer, kernel_id, kernel):
                yield piece
        finally:
            is_rendered.set()
        handler = renderer.request_handler  # None for a kernel that is started ahead of any visit
        if handler and handler.request.connection.stream.closed():
            await end(handler.kernel_manager, kernel_id)

    async def end_on_request(handler: Any, kernel_id: str) -> None:
        await end(handler.kernel_manager, kernel_id)
        handler.set_status(204)

    NotebookRenderer.generate_content_generator = render
    VoilaShutdownKernelHandler.post = authenticated(end_on_request)


def _opening_call(network: str | None, scenario: Path | None) -> str:
    """The code that opens the explorer. What it will read is read here first, so that errors reach the terminal."""
    from kspwlo import load
    from kspwlo.scenario import Scenario

    if network is not None:
        load(network)
        network = str(Path(network).resolve()) if Path(network).exists() else network
    if scenario is None:
        return f"Explorer({network!r})"
    saved = Scenario.read(scenario)
    if network is None:
        saved.find_network()
    return f"Explorer.from_scenario({str(scenario.resolve())!r}, {network!r})"


def _search_first(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))


def _write_notebook(path: Path, code: str) -> None:
    import nbformat

    metadata = {"title": "kspwlo", "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=metadata), path)
