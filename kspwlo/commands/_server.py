"""Starting JupyterLab, a hub user's server or Voila in this process, so that Ctrl-C and other signals reach it."""

import contextlib
import importlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

_LAUNCHERS = {"jupyterlab": "jupyterlab.labapp", "jupyterhub": "jupyterhub.singleuser", "voila": "voila.app"}


def hand_over(server: str, flags: Sequence[str], folder: Path, prepare: Callable[[], None] | None = None) -> int:
    """Run the server from `folder` until it stops, and compile the algorithms meanwhile."""
    make_folders_absolute()
    # A hub's are compiled ahead, once. A compiler for each user would only fill the memory as the class logs in.
    compiling = contextlib.nullcontext() if server == "jupyterhub" else compiling_in_background()
    with contextlib.chdir(folder), compiling:
        if prepare:
            prepare()
        send_without_delay()
        importlib.import_module(_LAUNCHERS[server]).main(list(flags))
    return 0


def make_folders_absolute() -> None:
    """The server and each kernel work in other folders, where a relative path would mean another place."""
    from kspwlo.catalogue import shared_folders

    for variable in ("KSPWLO_CACHE", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            os.environ[variable] = str(Path(os.environ[variable]).expanduser().absolute())
    if os.environ.get("KSPWLO_DATA"):
        os.environ["KSPWLO_DATA"] = os.pathsep.join(str(folder.absolute()) for folder in shared_folders())


def send_without_delay() -> None:
    """Switch off Nagle's algorithm between server and browser, for which Jupyter has no setting.

    Otherwise new routes wait up to 40 ms, until the browser has acknowledged the kernel's "busy" before them.
    """
    from jupyter_server.services.kernels.websocket import KernelWebsocketHandler

    open_as_usual = KernelWebsocketHandler.open

    async def open_without_delay(handler: KernelWebsocketHandler, kernel_id: str) -> None:
        handler.set_nodelay(True)
        await open_as_usual(handler, kernel_id)

    KernelWebsocketHandler.open = open_without_delay  # type: ignore[method-assign]


@contextlib.contextmanager
def compiling_in_background() -> Iterator[subprocess.Popen[bytes]]:
    """The first run's compiling then passes while the browser opens. Any fault in it shows again in the kernel."""
    with subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import compile_while_wanted as run; run()"],
        stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C only makes JupyterLab ask whether to stop.
    ) as compiler:  # fmt: skip
        try:
            yield compiler
        finally:
            compiler.kill()


def compile_while_wanted() -> None:
    """Compile, the explorer's opening algorithms first, until standard input ends: even a killed server closes it."""

    def leave_with_server() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=leave_with_server, daemon=True).start()
    from kspwlo.search.compiling import compile_ahead
    from kspwlo.search.registry import FIGURE_24

    compile_for_the_first_map()
    compile_ahead(["exact"])
    if sys.platform != "win32":
        os.nice(10)  # By now someone may be dragging a pin.
    compile_ahead(FIGURE_24)
    compile_ahead()


def compile_for_the_first_map() -> None:
    """Compile what the explorer opens with. On an easy trip, exact needs only the kernels of MultiPass."""
    from kspwlo.algorithms.k_shortest import _next_route
    from kspwlo.search.compiling import compile_ahead, reserved

    # An explorer that began on it could load nothing else meanwhile, and its exact routes would wait.
    with reserved(_next_route):
        compile_ahead(["multipass", "k-shortest"])
