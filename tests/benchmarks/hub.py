"""The JupyterHub recipe of docs/teaching.md, run on loopback with ten users at once, and the memory that they take.

python tests/benchmarks --only hub --hub ENVIRONMENT

Run it as root on a Linux machine that you can spare: it adds the system users, and removes them afterwards.
ENVIRONMENT is a virtual environment with kspwlo and jupyterhub that every user can read. configurable-http-proxy
must be on PATH. Aachen's extract stands in for the recipe's download.
The first user drags a pin of the explorer in Chromium. Each of the others runs a lesson through the hub's API.
"""

import contextlib
import filecmp
import json
import os
import pwd
import re
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import browser
import psutil
import requests
import websocket
from browser_explorer import Screen

from benchmarks.harness import CannotRun

PAGE = Path(__file__).parents[2] / "docs" / "teaching.md"
NOTEBOOKS = ["00", "06", "01", "02", "03", "04", "07", "08", "09", "10"]  # one for each user
PATIENCE = 300  # seconds

# What a site sets for itself: addresses, and who may log in. Its JupyterLab asks no other host for news.
SITE = """
c.JupyterHub.bind_url = "http://127.0.0.1:{ports[0]}/course/"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{ports[1]}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{ports[2]}"
c.JupyterHub.authenticator_class = "dummy"
c.DummyAuthenticator.password = {secret!r}
c.Authenticator.allowed_users = {users!r}
c.JupyterHub.services = [{{"name": "class", "api_token": {secret!r}}}]
scopes = ["admin:servers", "read:users", "access:servers"]
c.JupyterHub.load_roles = [{{"name": "class", "services": ["class"], "scopes": scopes}}]
c.Spawner.http_timeout = c.Spawner.start_timeout = {patience}
c.Spawner.args = {flags!r}
"""

# In every kernel, after its lesson.
SHARED_AND_READ_ONLY = """
import os, kspwlo
assert os.getuid() != 0
assert not any(os.access(folder, os.W_OK) for folder, _, _ in os.walk({shared!r}))
assert kspwlo.solve(city := kspwlo.load("shared-town"), *kspwlo.trips.random_trips(city, 1)[0], k=1).routes
"""


def recipe(language, shared):
    section = PAGE.read_text(encoding="utf-8").partition("## A JupyterHub")[2]
    return re.search(rf"```{language}.*?\n(.*?)```", section, re.DOTALL)[1].replace("/srv/kspwlo", str(shared))


def prepare(run, shared, environment):
    (shared / "cities").mkdir(parents=True, exist_ok=True)
    for name in ("OL.cnode", "OL.cedge"):
        shutil.copy(run.data(f"networks/{name}"), shared / "cities")
    city = f"{shlex.quote(str(run.extract('aachen').resolve()))} --name shared-town --replace"
    commands = recipe("sh", shared).replace('"Delft, Netherlands"', city)
    subprocess.run(["sh", "-ec", commands], env=environment, check=True, stdout=sys.stderr)


@contextlib.contextmanager
def system_user(name, home):
    subprocess.run(["useradd", "--create-home", "--home-dir", home, name], check=True)
    try:
        yield
    finally:
        subprocess.run(["userdel", name], check=True)


def free_ports(count):
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


@contextlib.contextmanager
def running_hub(scratch, shared, users, environment):
    ports, secret = free_ports(3), secrets.token_hex(16)
    flags = [flag for flag in browser.LAB_FLAGS if flag.startswith("--LabApp")]
    site = SITE.format(ports=ports, secret=secret, users=set(users), patience=PATIENCE, flags=flags)
    (scratch / "jupyterhub_config.py").write_text(site + recipe("python", shared), encoding="utf-8")
    with (scratch / "hub.log").open("w") as log:
        process = subprocess.Popen(["jupyterhub"], cwd=scratch, env=environment, stdout=log, stderr=log)
    hub = browser.Server(f"http://127.0.0.1:{ports[0]}/course", secret, scratch, process)
    try:
        browser.wait_until(lambda: process.poll() is not None or "is now running" in (scratch / "hub.log").read_text())
        assert process.poll() is None
        yield hub
    except BaseException:
        print((scratch / "hub.log").read_text()[-4000:], file=sys.stderr)
        raise
    finally:
        family = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
        process.terminate()
        process.wait(PATIENCE)
        for survivor in psutil.wait_procs(family, timeout=10)[1]:
            survivor.kill()
        psutil.wait_procs(family, timeout=10)


def ask(hub, method, path, **body):
    headers = {"Authorization": f"token {hub.token}"}
    reply = requests.request(method, hub.url + path, headers=headers, json=body or None, timeout=PATIENCE)
    reply.raise_for_status()
    return reply.json() if reply.content else None


def start_server(hub, user):
    ask(hub, "POST", f"/hub/api/users/{user}/server")
    browser.wait_until(lambda: ask(hub, "GET", f"/hub/api/users/{user}")["server"])


def run_lesson(hub, user, number, last_cell):
    """Run the user's own copy. Its kernel lives on, as it would with the notebook open."""
    api = f"/user/{user}/api"
    files = ask(hub, "GET", f"{api}/contents/kspwlo-notebooks")["content"]
    (path,) = (file["path"] for file in files if file["name"].startswith(number))
    cells = ask(hub, "GET", f"{api}/contents/{path}")["content"]["cells"]
    kernel = ask(hub, "POST", f"{api}/kernels")["id"]
    address = f"{hub.url.replace('http', 'ws', 1)}{api}/kernels/{kernel}/channels"
    connection = websocket.create_connection(address, PATIENCE, header={"Authorization": f"token {hub.token}"})
    with contextlib.closing(connection):
        for code in [*(cell["source"] for cell in cells if cell["cell_type"] == "code"), last_cell]:
            execute(connection, code)


def execute(connection, code):
    header = {"msg_id": secrets.token_hex(8), "msg_type": "execute_request", "session": "class", "version": "5.3"}
    request = {"header": header, "parent_header": {}, "metadata": {}, "content": {"code": code, "silent": False}}
    connection.send(json.dumps(request | {"channel": "shell"}))
    while True:
        text = connection.recv()
        if isinstance(text, bytes):  # A widget's arrays.
            continue
        message = json.loads(text)
        kind, content = message["msg_type"], message["content"]
        assert kind != "error", (code, content)
        if (kind, content.get("name")) == ("stream", "stderr"):
            # Lesson 7 shows this warning on purpose.
            assert "kspwlo.load(graph)" in code and "no turn restrictions" in content["text"], (code, content)
        if content.get("execution_state") == "idle" and message["parent_header"].get("msg_id") == header["msg_id"]:
            return


def drag_a_pin(hub, user, last_cell):
    with browser.visit(hub) as tab:
        page, screen = tab.page, Screen(tab)
        page.goto(hub.url)
        page.get_by_label("Username").fill(user)
        page.get_by_label("Password").fill(hub.token)
        page.keyboard.press("Enter")
        tab.wait_for_kernel()
        tab.command("notebook:run-all-cells")
        screen.routes("exact").first.wait_for(state="attached")
        screen.settle()
        target, lines = tab.evaluate("explorer.target"), screen.drawn_lines("exact")
        screen.pin("B").hover()
        page.mouse.down()
        page.mouse.move(*screen.at(0.7, 0.7), steps=10)
        page.mouse.up()
        browser.wait_until(lambda: tab.evaluate("explorer.target") != target)
        screen.settle()
        assert screen.drawn_lines("exact") not in (lines, [])
        tab.execute(last_cell)
        assert page.evaluate("jupyterapp.isPluginActivated('kspwlo:saved-widgets')")
        assert tab.outside_requests == []


def megabytes_by_user(hub):
    """The proportional set size, in which a page that several processes share is split among them."""
    sizes = {}
    for process in [top := psutil.Process(hub.process.pid), *top.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            user = process.username()
            sizes[user] = sizes.get(user, 0) + process.memory_full_info().pss / 2**20
    return sizes


@contextlib.contextmanager
def watching_memory(hub):
    samples, is_over = [], threading.Event()

    def watch():
        while not is_over.wait(1):
            samples.append(megabytes_by_user(hub))

    with ThreadPoolExecutor(1) as watcher:
        watcher.submit(watch)
        try:
            yield samples
        finally:
            is_over.set()
    samples.append(megabytes_by_user(hub))


def compiled_anew(user, shared):
    """The user's compiled kernels that are not copies of the shared ones."""
    own = Path(pwd.getpwnam(user).pw_dir, ".cache", "kspwlo", "kernels")
    names = [file.relative_to(own) for file in own.rglob("*.nbc")]
    same, *_ = filecmp.cmpfiles(own, shared / "kernels", names, shallow=False)
    return len(names) - len(same)


def memory_of_class(hub, users, shared):
    last_cell = SHARED_AND_READ_ONLY.format(shared=str(shared))
    with ThreadPoolExecutor(len(users)) as pool:
        list(pool.map(lambda user: start_server(hub, user), users))
        idle = megabytes_by_user(hub)
        with watching_memory(hub) as samples:
            first, *others = users
            lessons = [pool.submit(run_lesson, hub, user, users[user], last_cell) for user in others]
            drag_a_pin(hub, first, last_cell)
            for lesson in lessons:
                lesson.result()

    def row(label, names, compiled=None):
        totals = [sum(sample[name] for name in names) for sample in samples]
        return {
            "Notebook": label,
            "Server alone, MB": sum(idle[name] for name in names),
            "Peak, MB": max(totals),
            "Afterwards, MB": totals[-1],
            "Kernels compiled": compiled,
        }

    for user, number in users.items():
        yield row(number, [user], compiled_anew(user, shared))
    yield row("The hub and its proxy", ["root"])
    yield row("All", ["root", *users])


def hold_class(run):
    if run.hub is None:
        raise CannotRun("it adds system users, so it runs only with --hub")
    browser.PATIENCE = PATIENCE
    environment = {"PATH": f"{run.hub.resolve() / 'bin'}:{os.environ['PATH']}", "LANG": "C.UTF-8"}
    users = {f"kspwlo-student-{number}": number for number in NOTEBOOKS[: run.pick(10, 2, 1)]}

    with contextlib.ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kspwlo-hub-")))
        scratch.chmod(0o755)
        shared = (scratch / "shared").resolve()
        prepare(run, shared, environment)
        for user in users:
            stack.enter_context(system_user(user, scratch / user))
        hub = stack.enter_context(running_hub(scratch, shared, users, environment))
        yield from memory_of_class(hub, users, shared)
