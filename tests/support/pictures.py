"""Take the pictures of the README and the docs, in real JupyterLab at 1280 × 720: python tests/support/pictures.py

The steps are those of docs/first-walk.md, done with the mouse.
"""

import contextlib
import io
import itertools
import re
import tempfile
from pathlib import Path

import browser
import matplotlib.pyplot as plt
import numpy as np
import shapely
from browser_explorer import Screen
from PIL import Image, ImageDraw

import kspwlo
from kspwlo_widgets.maps.frame import MapFrame

IMAGES = Path(__file__).parents[2] / "docs" / "images"

# The corners of pin B's round trip, in pixels from where it stands.
DRAG = [(0, 0), (20, 50), (45, 105), (75, 85), (90, 15), (25, 25), (0, 0)]
MOVES_PER_SIDE = 8
FRAME_MS, PAUSE_MS = 150, 1300
ARROW = np.array([(0, 0), (0, 23), (5.5, 18), (9.5, 27), (13.5, 25), (9.5, 16.5), (17, 16.5)])


def shoot(subject):
    return Image.open(io.BytesIO(subject.screenshot())).convert("RGB")


def reduced(picture):
    return picture.quantize(255, Image.Quantize.FASTOCTREE)


def save(page, name, whole_window=False):
    page.mouse.move(0, 0)  # A route under the pointer would make the others fade.
    page.wait_for_timeout(400)
    reduced(shoot(page if whole_window else page.locator(".kspwlo"))).save(IMAGES / f"{name}.png", optimize=True)


def with_pointer(picture, tip):
    """Screenshots leave the pointer out. It is drawn large and shrunk, which smooths its edges."""
    scale, margin = 4, 2
    arrow = Image.new("RGBA", (24 * scale, 32 * scale))
    corners = [tuple(corner) for corner in (ARROW + margin) * scale]
    ImageDraw.Draw(arrow).polygon(corners, fill="white", outline="black", width=6)
    arrow = arrow.reduce(scale)
    picture.paste(arrow, (round(tip[0]) - margin, round(tip[1]) - margin), arrow)
    return picture


def save_animation(frames, durations, name):
    """All frames share one palette, so that the file holds only the pixels that change."""
    sheet = Image.fromarray(np.vstack(frames[::4]))
    palette = reduced(sheet)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(IMAGES / f"{name}.gif", save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def film_a_drag(screen):
    """Each frame waits for the answer to its move, so the film is the same on a busy machine."""
    widget = screen.page.locator(".kspwlo")
    box, pin, mouse = widget.bounding_box(), screen.pin("B").bounding_box(), screen.page.mouse
    grip = np.array([pin["x"] + pin["width"] / 2 + 6, pin["y"] + pin["height"] / 2 + 6])  # beside the letter
    frames = []

    def move_to(place):
        mouse.move(*place, steps=2)
        screen.settle()
        frames.append(with_pointer(shoot(widget), place - (box["x"], box["y"])))

    move_to(grip)
    mouse.down()
    for start, end in itertools.pairwise(DRAG):
        for offset in np.linspace(start, end, MOVES_PER_SIDE + 1)[1:]:
            move_to(grip + offset)
    mouse.up()
    screen.settle()
    frames.pop()  # The first frame follows, at the same place.
    save_animation(frames, [PAUSE_MS] + [FRAME_MS] * (len(frames) - 1), "drag")


def click_street(screen, city, name):
    """In the middle of its longest edge."""
    edges = np.flatnonzero(city.text["name"] == name)
    longest = edges[[city.columns["length"][edges].argmax()]]
    line = shapely.LineString(MapFrame.of(city).shapes.take(longest).joined())
    screen.page.mouse.click(*screen.to_pixels(shapely.get_coordinates(line.interpolate(0.5, normalized=True))[0]))


def take_explorer(tab):
    city, screen = kspwlo.load("gothenburg"), Screen(tab)
    tab.open_notebook()
    tab.page.keyboard.press("Shift+Enter")
    screen.routes("exact").first.wait_for()
    screen.settle()
    save(tab.page, "overlay", whole_window=True)
    tab.execute("trip = dict(source=explorer.source, target=explorer.target)")

    film_a_drag(screen)
    tab.execute("explorer.update(**trip)")

    screen.button("Side by side").click()
    screen.routes("random-walk").first.wait_for()
    screen.settle()
    save(tab.page, "side-by-side")
    screen.button("Overlay").click()
    screen.routes("random-walk").first.wait_for(state="detached")
    screen.settle()

    screen.button("Why not this way?").click()
    screen.status.get_by_text("your route").wait_for()
    click_street(screen, city, "Mariagatan")
    tab.page.locator("path.kspwlo-own-route").wait_for()
    screen.settle()
    save(tab.page, "own-route")
    screen.button("Clear").click()

    screen.open_tab("What if")
    screen.button("Closes a street").click()
    screen.settle()
    click_street(screen, city, "Älvsborgsbron")
    tab.page.get_by_text("Älvsborgsbron closed", exact=True).wait_for()
    screen.settle()
    save(tab.page, "closed-bridge")
    screen.button("Reset all").click()
    screen.button("Sets the trip").click()

    tab.command("apputils:change-theme", theme="JupyterLab Dark")
    tab.execute("explorer.update(algorithms=['multipass'], k=4, show_search=True, tab='compare')")
    tab.page.wait_for_timeout(3000)
    screen.settle()
    save(tab.page, "search")


def take_stepper(tab):
    tab.run_code("from kspwlo_widgets import Stepper\n(stepper := Stepper('paper-example', 's', 't', bounds=False))")
    tab.page.locator(".kspwlo-lane").wait_for(state="attached")
    tab.execute("stepper.step = next(i for i, frame in enumerate(stepper.frames) if frame.line == 'lemma 2')")
    tab.page.get_by_text("pruned by Lemma 2").wait_for()
    save(tab.page, "stepper")


def take_evacuation():
    """The figure with which that page ends."""
    text = (IMAGES.parent / "evacuation.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)), {})
        plt.savefig("figure.png", dpi=110)
        reduced(Image.open("figure.png").convert("RGB")).save(IMAGES / "evacuation.png", optimize=True)


def main():
    IMAGES.mkdir(exist_ok=True)
    take_evacuation()
    with (
        tempfile.TemporaryDirectory() as scratch,
        browser.serve("lab", Path(scratch), env={"KSPWLO_CACHE": f"{scratch}/cache"}) as server,
        browser.visit(server) as tab,
    ):
        take_explorer(tab)
        tab.command("apputils:change-theme", theme="JupyterLab Light")
        tab.command("docmanager:save")  # Otherwise the page asks before it is left.
        take_stepper(tab)


if __name__ == "__main__":
    main()
