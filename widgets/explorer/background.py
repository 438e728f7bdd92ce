"""The explorer's work in the background: connecting it to the state, cancelling it, and letting it go on."""

from kspwlo_widgets.explorer import trip
from kspwlo_widgets.explorer.state import Store
from kspwlo_widgets.explorer.tabs import compare, loading, own_route, sweep, what_if


def connect(store: Store) -> None:
    """Let the background work of each control follow the state."""
    store.followers += [
        loading.follower(store),
        trip.follower(store),
        trip.theta_follower(store),
        own_route.follower(store),
        sweep.follower(store),
        compare.follower(store),
        what_if.follower(store),
    ]


def cancel(store: Store) -> None:
    store.change(is_dragging=False, is_raising_theta=False)
    loading.cancel(store)
    what_if.cancel(store)
    store.searches.cancel()
    for lane in (trip.LANE, sweep.LANE):
        store.workers.interrupt(lane)


def keep_going(store: Store, algorithm: str) -> None:
    if store.now.asked and algorithm in store.now.asked:
        store.change(error="", is_dragging=False)
        store.searches.keep_going(algorithm)
        store.change()
