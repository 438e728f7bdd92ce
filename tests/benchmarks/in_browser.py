"""The explorer's speed as a user feels it, in real JupyterLab and Chromium.

Times run, by the browser's clock, from the mouse's event until the frame with the change has been painted.
"""

import contextlib
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import browser
import pytest
from browser_explorer import Screen

import kspwlo
from benchmarks.harness import CannotRun
from kspwlo.search.registry import FIGURE_24
from kspwlo_widgets.html import algorithm_class
from kspwlo_widgets.maps.frame import MapFrame

# `window.took` gets, for each name, the milliseconds until all its selectors match.
STOPWATCH = """conditions => {
    window.took = {};
    addEventListener("mouseup", event => {
        const changes = new MutationObserver(() => {
            for (const [name, selectors] of Object.entries(conditions)) {
                if (!selectors.every(selector => document.querySelector(selector))) continue;
                delete conditions[name];
                requestAnimationFrame(() => setTimeout(() => took[name] = performance.now() - event.timeStamp));
            }
            if (!Object.keys(conditions).length) changes.disconnect();
        });
        changes.observe(document.body, {childList: true, subtree: true, attributeFilter: ["src", "data-new"]});
    }, {once: true, capture: true});
}"""
# `window.drag.answers` gets, for each frame with new exact routes, its time and that of the move which it answers.
# That is the last move before the position went to the kernel, which is only sent when the one before is answered.
DRAG_WATCH = """() => {
    const drag = window.drag = {answers: [], moves: 0, sent: 0, blanks: 0};
    let asked;
    const noteMove = event => { drag.lastMove = event.timeStamp; drag.moves++; };
    addEventListener("pointermove", noteMove, true);
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (data) {
        const text = typeof data === "string" ? data : new TextDecoder().decode(data);
        if (text.includes("drag-pin")) {
            asked = window.event?.type === "pointermove" ? event.timeStamp : drag.lastMove;  // perhaps this very move
            drag.sent++;
        }
        return send.call(this, data);
    };
    const paths = () => [...document.querySelectorAll("path.kspwlo-of-exact")];
    const drawn = () => paths().map(path => path.getAttribute("d")).join();
    let shown = drawn();
    const changes = new MutationObserver(() => {
        const now = drawn();
        const move = asked;
        const oncePainted = () => setTimeout(() => drag.answers.push([move, performance.now()]));
        if (now !== shown && move) requestAnimationFrame(oncePainted);
        drag.blanks += !now;
        shown = now;
    });
    changes.observe(document.querySelector(".leaflet-routes-pane"), {childList: true, subtree: true});
    drag.stop = () => {
        WebSocket.prototype.send = send;
        removeEventListener("pointermove", noteMove, true);
        changes.disconnect();
    };
}"""
PICTURE = ".leaflet-streets-pane img"
RUN_BUTTON = '[data-command="notebook:run-cell-and-select-next"]'
IMPORTS = "from kspwlo_widgets.explorer.state import Camera; from kspwlo_widgets.maps.frame import MapFrame"
SECONDS_UNTIL_CELL_RUNS = 15
MOVES_A_SECOND = (10, 60)  # Without a graphics card, the pin's own frames at 60 keep a core busy.


@contextlib.contextmanager
def lab(run, environment=None):
    try:
        browser.find_chromium()
    except pytest.skip.Exception as missing:
        raise CannotRun(missing.msg) from None
    scratch = Path(tempfile.mkdtemp(dir=run.scratch))
    with browser.serve("lab", scratch, env=environment) as server, browser.visit(server) as tab:
        yield tab


@contextlib.contextmanager
def first_lesson(run, environment=None):
    """Its explorer, with everything compiled, or the server would be at that meanwhile."""
    subprocess.run([sys.executable, "-m", "kspwlo", "compile"], env=environment, check=True, capture_output=True)
    with lab(run, environment) as tab:
        tab.run_notebook()
        tab.page.locator("path.kspwlo-of-exact").first.wait_for()
        screen = Screen(tab)
        screen.settle()
        yield screen


def timed(page, conditions, action):
    page.evaluate(STOPWATCH, conditions)
    action()
    time.sleep(0.5)  # Asking the page now would compete with it.
    page.wait_for_function(f"Object.keys(took).length === {len(conditions)}", polling=200)
    return page.evaluate("took")


def summary(what, milliseconds):
    return {"From": what, "Median, ms": float(statistics.median(milliseconds)), "Slowest": float(max(milliseconds))}


def time_drag(screen, seconds, moves_a_second):
    """B goes round an ellipse on the south bank, whether or not the page keeps up.

    Gives the median delay, and how long after the last move the routes came to rest.
    """
    page = screen.page
    mouse = page.context.new_cdp_session(page)
    city = kspwlo.load("gothenburg")
    middle = screen.to_pixels(MapFrame.of(city).position(city.nearest(lat=57.695, lon=11.95)))
    screen.pin("B").hover()
    page.mouse.down()
    page.evaluate(DRAG_WATCH)
    began = time.monotonic()
    while (passed := time.monotonic() - began) < seconds:
        x, y = middle[0] + 70 * math.cos(2.5 * passed), middle[1] + 35 * math.sin(2.5 * passed)
        event = {"type": "mouseMoved", "x": x, "y": y, "button": "left", "buttons": 1}
        mouse.send("Input.dispatchMouseEvent", event)
        time.sleep(max(began + passed + 1 / moves_a_second - time.monotonic(), 0))
    page.wait_for_timeout(2000)  # A backlog would show now.
    drag = page.evaluate("(drag.stop(), drag)")
    page.mouse.up()
    screen.settle()
    delays = [drawn - move for move, drawn in drag["answers"]]
    return statistics.median(delays), max(drag["answers"][-1][1] - drag["lastMove"], 0)


def drag(run):
    seconds = run.pick(5, 2, 1)
    drags = defaultdict(list)
    for _ in range(run.pick(8, 1, 1)):  # A turn's median can jump by a whole frame, so it takes many.
        with first_lesson(run, run.release_environment) as screen:
            for pace in MOVES_A_SECOND:
                drags["The release", pace].append(time_drag(screen, seconds, pace))
        with first_lesson(run) as screen:
            for problem in ("Paper", "Real routes"):
                screen.button(problem).click()
                screen.settle()
                for pace in MOVES_A_SECOND:
                    drags[problem, pace].append(time_drag(screen, seconds, pace))
    medians = {key: statistics.median(delay for delay, _ in turns) for key, turns in drags.items()}
    for pace in MOVES_A_SECOND:
        yield {
            "Moves a second": pace,
            "Median, ms": medians["Paper", pace],
            "At rest after, ms": float(max(backlog for _, backlog in drags["Paper", pace])),
            "Of the release's": medians["Paper", pace] / medians["The release", pace],
            "With Real routes, times as long": medians["Real routes", pace] / medians["Paper", pace],
        }


def time_clicks(screen, trips, conditions):
    frame = MapFrame.of(kspwlo.load("gothenburg"))
    mouse = screen.page.mouse

    def click():
        mouse.down()
        time.sleep(0.08)
        mouse.up()

    for trip in trips:
        source, target = (screen.to_pixels(frame.position(end)) for end in trip)
        if abs(source - target).max() < 15:
            continue  # The second click would land on the first pin.
        mouse.click(*source)
        screen.settle()
        if screen.tab.evaluate("explorer.target is None"):  # unless a button on the map took the click
            mouse.move(*target)
            yield timed(screen.page, conditions, click)
            screen.settle()


def clicks(run):
    trips = run.trips(kspwlo.load("gothenburg"), run.pick(21, 4, 3))
    with first_lesson(run) as screen:
        for view, names in (("as it opens", ("k-shortest", "exact")), ("side by side", FIGURE_24)):
            screen.tab.execute(
                f"{IMPORTS}\nexplorer.update(side_by_side={view == 'side by side'}, algorithms={names})\n"
                "explorer.wait(); explorer.camera = Camera(MapFrame.of(explorer.network).box)"
            )
            screen.settle()
            routes = {name: f"path.kspwlo-of-{algorithm_class(name)}" for name in names}
            conditions = {"exact": [routes["exact"]], f"all {len(names)}": list(routes.values())}
            times = list(time_clicks(screen, trips, conditions))
            for name in conditions:
                yield summary(f"a click to {name}, {view}", [took[name] for took in times])


def first_run(run):
    began = time.monotonic()
    with lab(run, os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=run.scratch)}) as tab:
        tab.open_notebook()
        tab.page.locator(".jp-CodeCell .jp-InputPrompt").first.click()
        time.sleep(max(began + SECONDS_UNTIL_CELL_RUNS - time.monotonic(), 0))
        waited = time.monotonic() - began
        routes = {name: [f"path.kspwlo-of-{name}"] for name in ("exact", "k-shortest")}
        took = timed(tab.page, routes, tab.page.locator(RUN_BUTTON).first.click)
    for name in routes:
        yield {"Routes": name, "The cell ran after, s": waited, "Drawn after a further, s": took[name] / 1000}


def time_pan(screen, from_east):
    page = screen.page
    page.locator(PICTURE).evaluate("picture => picture.onload = () => picture.dataset.new = ''")
    page.locator(PICTURE).evaluate("picture => delete picture.dataset.new")
    page.mouse.move(*screen.at(from_east, 0.9))
    page.mouse.down()
    page.mouse.move(*screen.at(0.5, 0.9), steps=5)
    page.wait_for_timeout(200)  # or the map would glide on
    return timed(page, {"drawn": [f"{PICTURE}[data-new]"]}, page.mouse.up)["drawn"]


def huge_map(run):
    path = run.data("networks/new-york.gr.gz").resolve()
    with lab(run) as tab:
        tab.run_code(f"import kspwlo\nfrom kspwlo_widgets import Explorer\nnetwork = kspwlo.load({str(path)!r})", "")
        tab.evaluate("network.node_count")  # It waits for the first cell.
        page = tab.page
        screen = Screen(tab)
        page.locator(".jp-CodeCell .cm-content").last.fill("(explorer := Explorer(network))")
        took = timed(page, {"drawn": [f'{PICTURE}[src^="data:image/png"]']}, page.locator(RUN_BUTTON).first.click)
        yield summary("running the cell to the streets", [took["drawn"]]) | {"The kernel's peak, MB": None}
        whole = f"{IMPORTS}; explorer.camera = Camera(MapFrame.of(network).box)"
        for view, code in (("a trip", "explorer.store.workers.wait(lambda _: True)"), ("the whole network", whole)):
            tab.execute(code)
            screen.settle()
            pans = [time_pan(screen, from_east) for from_east in (0.8, 0.2) * run.pick(3, 1, 1)]
            peak = tab.execute("import resource", "resource.getrusage(resource.RUSAGE_SELF).ru_maxrss") / 1024
            yield summary(f"a pan to the streets, with {view} in view", pans) | {"The kernel's peak, MB": peak}
