"""What a user can do in the explorer. Each control reads the store's snapshot, and changes it in one step."""

from kspwlo_widgets.explorer.controls import bottlenecks, chart, loading, own_route, theta, timing, trip
from kspwlo_widgets.explorer.state import Camera, Store

__all__ = ["Camera", "cancel", "connect", "keep_going"]


def connect(store: Store) -> None:
    """Let the background work of each control follow the state."""
    following = (loading, trip, theta, own_route, chart, timing, bottlenecks)
    store.followers += [control.follower(store) for control in following]


def cancel(store: Store) -> None:
    store.change(is_dragging=False, is_raising_theta=False)
    loading.cancel(store)
    bottlenecks.cancel(store)
    store.searches.cancel()
    for lane in (trip.LANE, chart.LANE):
        store.workers.interrupt(lane)


def keep_going(store: Store, algorithm: str) -> None:
    if store.now.asked and algorithm in store.now.asked:
        store.change(error="", is_dragging=False)
        store.searches.keep_going(algorithm)
        store.change()
