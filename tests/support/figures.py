"""What a figure shows, once it is drawn."""

import itertools

import shapely
from matplotlib.text import Text

from kspwlo.plot.key_box import KeyBox


def drawn(artist, gid):
    artist.figure.canvas.draw()
    return artist.findobj(lambda found: found.get_gid() == gid)


def texts(artist, gid=None):
    """All that is visible, or what lies in the groups with this gid."""
    artist.figure.canvas.draw()
    holders = drawn(artist, gid) if gid else [artist]
    return [text for holder in holders for text in holder.findobj(Text) if text.get_text() and text.get_visible()]


def on_the_map(ax):
    """Badges, numbers and labels, or a diagram's nodes and weights."""
    return [text.get_text().replace("\n", " ") for text in texts(ax, "words")]


def rows(artist, gid=None):
    """The entries of the lists of routes ("route-list"), the "key" or the "small-print", before they are wrapped."""
    return [entry.words for box in artist.findobj(KeyBox) if gid in (None, box.get_gid()) for entry in box.entries]


def words(artist):
    """Every text, with those that are wrapped also in one piece."""
    return [text.get_text().replace("\n", " ") for text in texts(artist)] + rows(artist.figure)


def outline(text):
    """In pixels. A name that is turned has its own box, and not the upright one round it."""
    angle = text.get_rotation()
    middle = text.get_window_extent().get_points().mean(axis=0)
    text.set_rotation(0)
    size = text.get_window_extent().size
    text.set_rotation(angle)
    return shapely.affinity.rotate(shapely.box(*(middle - size / 2), *(middle + size / 2)), angle)


def _unused_tick_labels(figure):
    """Matplotlib keeps labels for ticks beyond the ends of an axis, and does not draw them."""
    for ax in figure.findobj(lambda found: hasattr(found, "xaxis")):
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
            yield from (tick.label1 for tick in ticks if not low - 1e-9 <= tick.get_loc() <= high + 1e-9)


def faults(figure):
    """Text that lies over other text, or outside the figure."""
    every = texts(figure)
    unused = set(_unused_tick_labels(figure))
    outlines = [(text.get_text(), outline(text).buffer(-0.5)) for text in every if text not in unused]
    assert len(outlines) > 3
    page = shapely.box(*figure.bbox.extents)
    found = [f"{said!r} leaves the figure" for said, box in outlines if not page.contains(box)]
    for (one, box), (other, other_box) in itertools.combinations(outlines, 2):
        if box.intersects(other_box):
            found.append(f"{one!r} touches {other!r}")
    return found
