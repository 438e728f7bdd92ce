"""The explorer's speed as a user feels it, in real JupyterLab and Chromium.

    python tests/benchmarks/explorer.py [--trips 21] [--seconds 5] [--no-first-run] [--huge path/to/new-york.gr.gz]
    python tests/benchmarks/explorer.py --against-release 3
    python tests/benchmarks/explorer.py --real-routes --trips 0 --no-first-run

Times run, by the browser's clock, from the mouse's event until the frame with the change has been painted.
"""

import argparse
import contextlib
import itertools
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

import browser
import release
from browser_explorer import Screen

import kspwlo
from kspwlo.search.registry import FIGURE_24
from kspwlo.trips import random_trips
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
def lab(is_first_run=False, environment=None):
    with tempfile.TemporaryDirectory() as scratch:
        environment = {"NUMBA_CACHE_DIR": str(Path(scratch, "kernels"))} if is_first_run else environment
        with browser.serve("lab", Path(scratch), env=environment) as server, browser.visit(server) as tab:
            yield tab


def timed(page, conditions, action):
    page.evaluate(STOPWATCH, conditions)
    action()
    time.sleep(0.5)  # Asking the page now would compete with it.
    page.wait_for_function(f"Object.keys(took).length === {len(conditions)}", polling=200)
    return page.evaluate("took")


def report(what, milliseconds):
    print(f"{what}: median {statistics.median(milliseconds):.0f} ms, slowest {max(milliseconds):.0f} ms")


def report_share_of_screen(screen):
    def share():
        screen.settle()
        box, window = screen.maps.first.bounding_box(), screen.page.viewport_size
        return box["width"] * box["height"] / (window["width"] * window["height"])

    as_opened = share()
    screen.button("Full window").click()
    print(f"The map's share of 1280 x 720: {as_opened:.0%} as it opens, {share():.0%} in the full window")
    screen.page.keyboard.press("Escape")
    screen.settle()


def time_drag(screen, seconds, moves_a_second):
    """B goes round an ellipse on the south bank, whether or not the page keeps up."""
    page, mouse = screen.page, screen.page.context.new_cdp_session(screen.page)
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
    delays = [drawn - move for move, drawn in drag["answers"]]
    report(f"Gothenburg, {seconds:g} s of {moves_a_second} moves a second, to exact drawn (target: 60 ms)", delays)
    report("  in its last second", [drawn - move for move, drawn in drag["answers"] if move > drag["lastMove"] - 1000])
    print(f"  {drag['moves']} moves, {drag['sent']} sent, {len(delays)} drawn, {drag['blanks']} times without routes")
    backlog = max(drag["answers"][-1][1] - drag["lastMove"], 0)
    print(f"  backlog: the routes came to rest {backlog:.0f} ms after the last move")
    screen.settle()
    return statistics.median(delays)


def time_real_drags(screen, seconds):
    """Against the paper's problem in the same session."""
    for pace in MOVES_A_SECOND:
        medians = {}
        for problem in ("Paper", "Real routes"):
            screen.button(problem).click()
            screen.settle()
            print(f"{problem}:")
            medians[problem] = time_drag(screen, seconds, pace)
        print(f"{pace} moves a second: real routes take {medians['Real routes'] / medians['Paper']:.2f} times as long")
    screen.button("Paper").click()


def compare_drags(rounds, seconds):
    """The two take turns, so that a busy spell of the computer hits both."""
    environments, medians = {"release": release.environment_of("5a98d59"), "now": None}, {}
    for environment in environments.values():
        subprocess.run([sys.executable, "-m", "kspwlo", "compile"], env=environment, check=True)
    for _, (name, environment) in itertools.product(range(rounds), environments.items()):
        with lab(environment=environment) as tab:
            tab.run_notebook()
            tab.page.locator("path.kspwlo-of-exact").first.wait_for()
            (screen := Screen(tab)).settle()
            for pace in MOVES_A_SECOND:
                medians.setdefault(pace, {}).setdefault(name, []).append(round(time_drag(screen, seconds, pace)))
    for pace, times in medians.items():
        ratio = statistics.median(times["now"]) / statistics.median(times["release"])
        print(f"{pace} moves a second: {times['now']} ms now, {times['release']} ms in the release, ratio {ratio:.2f}")


def time_clicks(screen, count):
    city = kspwlo.load("gothenburg")
    frame, mouse = MapFrame.of(city), screen.page.mouse
    for view, names in (
        ("as it opens (target: 80 ms)", ("k-shortest", "exact")),
        ("overlay", FIGURE_24),
        ("side by side", FIGURE_24),
    ):
        screen.tab.execute(
            f"{IMPORTS}\nexplorer.update(side_by_side={view == 'side by side'}, algorithms={names}); explorer.wait()\n"
            "explorer.camera = Camera(MapFrame.of(explorer.network).box)"
        )
        screen.settle()
        routes = {name: f"path.kspwlo-of-{algorithm_class(name)}" for name in names}
        conditions = {"exact": [routes["exact"]], f"all {len(names)}": list(routes.values())}
        times = []
        for trip in random_trips(city, count):
            source, target = (screen.to_pixels(frame.position(end)) for end in trip)
            if abs(source - target).max() < 15:
                continue  # the second click would land on the first pin
            mouse.click(*source)
            screen.settle()
            if screen.tab.evaluate("explorer.target is None"):  # unless a button on the map took the click
                mouse.move(*target)
                times.append(timed(screen.page, conditions, lambda: (mouse.down(), time.sleep(0.08), mouse.up())))
                screen.settle()
        for name in conditions:
            report(f"Gothenburg, {view}, {len(times)} trips, click to {name} drawn", [took[name] for took in times])


def time_first_run():
    began = time.monotonic()
    with lab(is_first_run=True) as tab:
        tab.open_notebook()
        tab.page.locator(".jp-CodeCell .jp-InputPrompt").first.click()
        time.sleep(max(began + SECONDS_UNTIL_CELL_RUNS - time.monotonic(), 0))
        waited = time.monotonic() - began
        routes = {name: [f"path.kspwlo-of-{name}"] for name in ("exact", "k-shortest")}
        took = timed(tab.page, routes, tab.page.locator(RUN_BUTTON).first.click)
    for name in routes:
        print(f"First run, cell run {waited:.0f} s after the command: {name} in {took[name]:.0f} ms (target: 5 s)")


def time_huge_network(tab, path):
    tab.run_code(f"import kspwlo\nfrom kspwlo_widgets import Explorer\nnetwork = kspwlo.load({str(path)!r})", "")
    nodes, page, screen = tab.evaluate("network.node_count"), tab.page, Screen(tab)
    page.locator(".jp-CodeCell .cm-content").last.fill("(explorer := Explorer(network))")
    run = page.locator(RUN_BUTTON).first
    took = timed(page, {"drawn": [f'{PICTURE}[src^="data:image/png"]']}, run.click)
    print(f"{path.name}, {nodes:,} nodes: {took['drawn']:.0f} ms from running the cell to its streets drawn")
    whole = f"{IMPORTS}; explorer.camera = Camera(MapFrame.of(network).box)"
    for view, code in (("trip", "explorer.store.workers.wait(lambda _: True)"), ("whole network", whole)):
        tab.execute(code)
        screen.settle()
        pans = []
        for step in range(6):
            page.locator(PICTURE).evaluate("picture => picture.onload = () => picture.dataset.new = ''")
            page.locator(PICTURE).evaluate("picture => delete picture.dataset.new")
            page.mouse.move(*screen.at(0.2 if step % 2 else 0.8, 0.9))
            page.mouse.down()
            page.mouse.move(*screen.at(0.5, 0.9), steps=5)
            page.wait_for_timeout(200)  # or the map would glide on
            pans.append(timed(page, {"drawn": [f"{PICTURE}[data-new]"]}, page.mouse.up)["drawn"])
        report(f"Pan to streets redrawn, {view} in view", pans)
    kernel = tab.execute("import os, resource", "(os.getpid(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)")
    now, peak = psutil.Process(kernel[0]).memory_info().rss, kernel[1] * (1 if sys.platform == "darwin" else 1024)
    print(f"Kernel memory: {now / 2**20:.0f} MB, at most {peak / 2**20:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trips", type=int, default=21, help="how many to click; 0 for none")
    parser.add_argument("--seconds", type=float, default=5, help="how long to drag; 0 for not at all")
    parser.add_argument(
        "--first-run", action=argparse.BooleanOptionalAction, default=True, help="with nothing compiled"
    )
    parser.add_argument("--huge", type=Path, help="a network of some 250,000 nodes")
    parser.add_argument("--against-release", type=int, metavar="ROUNDS", help="only drag, in turns with the release")
    parser.add_argument("--real-routes", action="store_true", help="drag with typical turn costs too")
    arguments = parser.parse_args()
    if arguments.against_release:
        return compare_drags(arguments.against_release, arguments.seconds)
    if arguments.first_run:
        time_first_run()
    if not (arguments.trips or arguments.seconds or arguments.huge):
        return
    kspwlo.compile_ahead()  # or the server would be at it meanwhile
    with lab() as tab:
        tab.run_notebook()
        tab.page.locator("path.kspwlo-of-exact").first.wait_for()
        screen = Screen(tab)
        report_share_of_screen(screen)
        if arguments.seconds and arguments.real_routes:
            time_real_drags(screen, arguments.seconds)
        elif arguments.seconds:
            for pace in MOVES_A_SECOND:
                time_drag(screen, arguments.seconds, pace)
        if arguments.trips:
            time_clicks(screen, arguments.trips)
    if arguments.huge:
        with lab() as tab:
            time_huge_network(tab, arguments.huge.resolve())


if __name__ == "__main__":
    main()
