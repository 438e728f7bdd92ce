"""Real JupyterLab or Voila, and real Chromium that can reach nothing but loopback.

with browser.serve("lab", tmp_path) as server, browser.visit(server) as tab:
    tab.run_notebook("00_explorer.ipynb")        # or tab.run_code("..."), in a new notebook
    tab.page.locator(".leaflet-container").click()
    assert tab.evaluate("explorer.k") == 3       # asks the notebook's kernel
    assert tab.outside_requests == []
"""

import ast
import contextlib
import json
import os
import pickle
import secrets
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import psutil
import pytest

PATIENCE = 120  # seconds; a first run compiles, perhaps on a busy machine

LAB_FLAGS = (
    "--ip=127.0.0.1",
    "--allow-root",
    "--ServerApp.port_retries=0",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
    "--LabApp.expose_app_in_browser=True",
)
_CHROMIUM_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
_KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"


@dataclass
class Server:
    url: str
    token: str
    folder: Path  # holds the notebooks
    process: subprocess.Popen


def find_chromium():
    """The browser's path. Skips the test where there is none."""
    pytest.importorskip("playwright", reason="browser tests need Playwright: pip install '.[test]'")
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    pytest.skip("browser tests need Chromium on PATH")


@contextlib.contextmanager
def serve(command, scratch, *flags, env=None, python=sys.executable):
    """Run `kspwlo lab` or `kspwlo app` with all its folders under `scratch`."""
    find_chromium()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token, folder, log = secrets.token_hex(16), scratch / "notebooks", scratch / "server.log"
    own_flags = {
        "lab": ["--folder", str(folder), f"--IdentityProvider.token={token}", *LAB_FLAGS],
        "app": ["--Voila.ip=127.0.0.1"],
    }[command]
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(scratch / name.lower()) for name in homes} | (env or {})
    environment.pop("MPLBACKEND", None)
    with log.open("w") as output:
        process = subprocess.Popen(
            [python, "-m", "kspwlo", command, "--no-browser", f"--port={port}", *own_flags, *flags],
            env=environment, cwd=scratch, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.STDOUT,
        )  # fmt: skip
    try:
        wait_until(lambda: process.poll() is not None or _listens(port))
        assert process.poll() is None, log.read_text()
        yield Server(f"http://127.0.0.1:{port}", token, folder, process)
    finally:
        _stop(process)


@contextlib.contextmanager
def visit(server, width=1280, height=720, scale=1):
    """A browser tab for `server`, with nothing opened yet."""
    executable = find_chromium()
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=_CHROMIUM_FLAGS)
        try:
            context = chromium.new_context(viewport={"width": width, "height": height}, device_scale_factor=scale)
            context.grant_permissions(["clipboard-read", "clipboard-write"])
            context.set_default_timeout(PATIENCE * 1000)
            yield Tab(server, context.new_page())
        finally:
            chromium.close()


class Tab:
    """A Playwright `page`, the requests that were stopped for leaving loopback, and uncaught script errors."""

    def __init__(self, server, page):
        self.server = server
        self.page = page
        self.outside_requests = []
        self.script_errors = []
        page.route(lambda url: urlsplit(url).hostname != "127.0.0.1", self._block)
        page.on("pageerror", lambda error: self.script_errors.append(error.stack or error.message))

    def _block(self, route):
        self.outside_requests.append(route.request.url)
        route.abort()

    def open_notebook(self, name=None):
        """Open a notebook, or else the page that the server starts on, and wait for its kernel."""
        path = f"/lab/tree/{name}?reset&" if name else "/?"
        self.page.goto(f"{self.server.url}{path}token={self.server.token}")
        self.wait_for_kernel()

    def wait_for_kernel(self):
        self.page.wait_for_function(f"{_KERNEL}?.status === 'idle'")

    def run_notebook(self, name=None):
        self.open_notebook(name)
        self.command("notebook:run-all-cells")

    def run_code(self, *cells):
        """Run these cells in a new notebook."""
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        name = f"{secrets.token_hex(4)}.ipynb"
        nbformat.write(notebook, self.server.folder / name)
        self.run_notebook(name)

    def command(self, name, **arguments):
        """Run one of JupyterLab's commands, such as "apputils:change-theme" with theme="JupyterLab Dark"."""
        self._awaited(f"jupyterapp.commands.execute({json.dumps(name)}, {json.dumps(arguments)}).then(() => 0)")

    def execute(self, code, expression="None"):
        """Run `code` in the notebook's kernel, then return the value of `expression`, which must be fit to pickle."""
        pickled = f"__import__('pickle').dumps(({expression})).hex()"
        request = {"code": code, "silent": True, "user_expressions": {"value": pickled}}
        reply = self._awaited(f"{_KERNEL}.requestExecute({json.dumps(request)}).done.then(reply => reply.content)")
        value = reply["user_expressions"]["value"] if reply["status"] == "ok" else reply
        assert value["status"] == "ok", "\n".join(value.get("traceback", [value["status"]]))
        return pickle.loads(bytes.fromhex(ast.literal_eval(value["data"]["text/plain"])))

    def evaluate(self, expression):
        return self.execute("", expression)

    def _awaited(self, promise):
        """Playwright itself would wait for ever."""
        too_late = f"new Promise((_, fail) => setTimeout(fail, {PATIENCE * 1000}, new Error('no answer')))"
        return self.page.evaluate(f"Promise.race([{promise}, {too_late}])")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _stop(process):
    """End the server, and those of its kernels that outlive it."""
    if process.poll() is not None:
        return
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(10)
    for member in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
