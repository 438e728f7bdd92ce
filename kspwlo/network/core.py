"""The network that every reader builds and every algorithm searches."""

import copy
import hashlib
import itertools
import math
import numbers
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kspwlo.errors import KspwloError, show, unknown_choice
from kspwlo.network.shapes import Shapes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from networkx import MultiDiGraph

NodeId = Hashable
Edge = tuple[NodeId, NodeId, Hashable]
Derived = TypeVar("Derived")

MODES = ("drive", "bike", "walk")

ARC = np.dtype([("node", np.int32), ("edge", np.int32)], align=True)
# A part of an edge, between two shares of its line.
SPAN = np.dtype([("edge", np.int32), ("start", np.float64), ("end", np.float64)])


class Adjacency(NamedTuple):
    """Compressed sparse rows: the neighbours of node `v` are `arcs[start[v]:start[v + 1]]`."""

    start: NDArray[np.int32]
    arcs: NDArray[Any]


class NetworkFile(NamedTuple):
    """The file that a network was read from, and the options that `kspwlo.load` was given for it."""

    path: str
    options: Mapping[str, Any]


class Landmark(NamedTuple):
    """A public place or a district, which `Network.at` finds by its names."""

    kind: str  # such as "station"
    names: tuple[str, ...]  # its own comes first
    x: float  # a point on it, in the network's CRS
    y: float
    radius: float = 0  # in metres, of a circle as large as it is


class _Index(dict[NodeId, int]):
    """The numbers of the nodes. An id is found however its accents are stored."""

    @cached_property
    def _by_composed_text(self) -> dict[str, int]:
        return {unicodedata.normalize("NFC", node): index for node, index in self.items() if isinstance(node, str)}

    def __missing__(self, node: NodeId) -> int:
        if not isinstance(node, str):
            raise KeyError(node)
        return self._by_composed_text[unicodedata.normalize("NFC", node)]


class Network:
    """A road network: a directed graph with weighted edges and, optionally, a place on a map.

    Most people get one from `kspwlo.load` or `Network.from_edges`. It never changes, so threads can share it. Two nodes
    may be joined by several edges.

    Inside, nodes and edges are numbered from 0: node `i` is `nodes[i]`, and edge `e` runs from `tail[e]` to `head[e]`.
    Edges are sorted by tail and otherwise keep the order in which they were given. Every parameter but
    `forbidden_turns` is kept as an attribute, with its edges in that order.

    Parameters
    ----------
    nodes
        Your own ids for the nodes, such as numbers or names.
    tail, head
        For each edge, the positions in `nodes` of its two ends.
    columns
        Numbers per edge, by name. Any column can serve as the weight.
    weight
        The column that searches use unless told otherwise. By default it is the only column, or else `length`.
    keys
        For each edge, what tells it from others between the same nodes. By default those are numbered from 0.
    text
        Strings per edge, by name, with "" for none. The columns "name" and "highway" are used in maps and messages.
    x, y, crs
        The nodes' coordinates and their reference system (CRS), such as "EPSG:4326". Coordinates without a CRS lie on a
        plain plane, and have no latitude or longitude.
    shapes
        The line of each edge, as a `kspwlo.Shapes`. By default edges are straight.
    no_through
        Per node, whether routes may only start or end there.
    forbidden_turns
        Sequences of three or more nodes that no route may follow, such as `("s", "a", "t")`.
    forbidden_edges
        The same as sequences of edges, each given by its position in `tail`. This tells parallel edges apart.
        The attribute of this name holds both kinds, by the network's own edge numbers.
    forbidden_to_lorries
        Like `forbidden_edges`, for the turns that only heavy lorries may not make.
    local_only
        Per edge, whether it is closed to through traffic.
    spans
        For a text column such as "bridge", the parts of edges to which it applies, each as `(edge, start, end)`: a
        position in `tail`, and two shares of that edge's line. On an edge without any, it applies all along.
    mode
        Whom a street map is for: "drive", "bike" or "walk". It is None for any other graph.
    backdrop
        What is drawn with the streets, as WKB by kind: the areas `water`, `sea`, `park` and `extent`, the lines
        `railway`, and a point for each district, such as `suburb:Kluuvi`.
    landmarks
        The public places and districts that `at` finds, each as `(kind, names, x, y, radius)`: a word such as
        "station", a list that begins with its own name, a point on it, and its rough radius in metres.
    street_aliases
        For a street's name, the others by which `at` finds it, such as those in other languages.
    name
        What the network is called in titles and messages.
    notes
        What the reader left out or assumed, for `summary`.
    attribution
        The credit that every map of this network must show.
    """

    def __init__(
        self,
        nodes: Iterable[NodeId],
        tail: ArrayLike,
        head: ArrayLike,
        columns: Mapping[str, ArrayLike],
        *,
        weight: str | None = None,
        keys: Sequence[Hashable] | NDArray[Any] | None = None,
        text: Mapping[str, Sequence[str] | NDArray[Any]] | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        crs: str | None = None,
        shapes: Shapes | None = None,
        no_through: ArrayLike | None = None,
        forbidden_turns: Iterable[Sequence[NodeId]] = (),
        forbidden_edges: Iterable[Sequence[int]] = (),
        forbidden_to_lorries: Iterable[Sequence[int]] = (),
        local_only: ArrayLike | None = None,
        spans: Mapping[str, Iterable[tuple[int, float, float]]] | None = None,
        mode: str | None = None,
        backdrop: Mapping[str, bytes] | None = None,
        landmarks: Iterable[Sequence[Any]] = (),
        street_aliases: Mapping[str, Iterable[str]] | None = None,
        name: str = "network",
        notes: Iterable[str] = (),
        attribution: str = "",
    ) -> None:
        self.nodes: tuple[NodeId, ...] = tuple(nodes.tolist() if isinstance(nodes, np.ndarray) else nodes)
        tails, heads = np.asarray(tail, np.int32), np.asarray(head, np.int32)
        _check_ends(name, tails, heads, len(self.nodes))
        order = np.argsort(tails, kind="stable")

        def per_edge(values: Any, dtype: Any) -> NDArray[Any]:
            if len(values) != len(order):
                raise KspwloError(f"{name} has {len(order):,} edges but a column of {len(values):,} values.")
            return _frozen(_array(values, dtype)[order])

        def per_node(values: Any, dtype: Any) -> NDArray[Any]:
            if len(values) != len(self.nodes):
                raise KspwloError(f"{name} has {len(self.nodes):,} nodes but {len(values):,} values for them.")
            return _frozen(np.array(values, dtype))

        self.tail: NDArray[np.int32] = per_edge(tails, np.int32)
        self.head: NDArray[np.int32] = per_edge(heads, np.int32)
        self.keys = _frozen(_number_parallel_edges(self.tail, self.head)) if keys is None else per_edge(keys, None)
        self.columns = {column: per_edge(values, np.float64) for column, values in columns.items()}
        self.text = {column: per_edge(values, object) for column, values in (text or {}).items()}
        self.x = None if x is None else per_node(x, np.float64)
        self.y = None if y is None else per_node(y, np.float64)
        self.crs = crs
        self._shapes = None if shapes is None else shapes.take(order)
        self.no_through = per_node(np.zeros(len(self.nodes)) if no_through is None else no_through, np.bool_)
        self.backdrop = dict(backdrop or {})
        self.landmarks: tuple[Any, ...] = tuple(map(_checked_landmark, landmarks))
        self.street_aliases = {street: tuple(map(str, others)) for street, others in (street_aliases or {}).items()}
        self.name = name
        self.notes = tuple(notes)
        self.attribution = attribution
        self.file: NetworkFile | None = None
        self.weight = self.column_name(weight or (next(iter(self.columns)) if len(self.columns) == 1 else "length"))
        self._derived: dict[Hashable, Any] = {}
        self.weight_column(self.weight)
        self.local_only: NDArray[np.bool_] | None = (
            per_edge(local_only, np.bool_) if local_only is not None and np.any(local_only) else None
        )
        forbidden = {*_renumbered(self, forbidden_edges, order), *_turns_as_edges(self, forbidden_turns)}
        self.forbidden_edges: tuple[tuple[int, ...], ...] = tuple(sorted(forbidden))
        self.forbidden_to_lorries: tuple[tuple[int, ...], ...] = tuple(
            sorted(set(_renumbered(self, forbidden_to_lorries, order)))
        )
        self.spans: Mapping[str, NDArray[Any]] = {
            column: _checked_spans(self, column, parts, order) for column, parts in (spans or {}).items()
        }
        if mode is not None and mode not in MODES:
            raise unknown_choice("mode", mode, MODES)
        self.mode = mode

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[tuple[NodeId, NodeId, float]] | Iterable[tuple[NodeId, NodeId]],
        directed: bool = True,
        *,
        positions: Mapping[NodeId, tuple[float, float]] | None = None,
        forbidden_turns: Iterable[Sequence[NodeId]] = (),
        name: str = "network",
    ) -> "Network":
        """Build a network from a list of edges.

        Parameters
        ----------
        edges
            Triples `(u, v, weight)`, each an edge from node `u` to node `v`. The weights become the column "weight".
            If all are pairs `(u, v)`, each has the weight 1.
        directed
            By default each edge is one-way. False adds the edge back.
        positions
            A pair `(x, y)` for every node. Without them, figures lay the network out from its edges.
        forbidden_turns
            Sequences of three or more nodes that no route may follow, such as `("s", "a", "t")`.
        name
            What the network is called in titles and messages.

        Returns
        -------
        Network
            Its nodes are in the order in which the edges first name them.

        Examples
        --------
        >>> Network.from_edges([("s", "a", 4), ("s", "a", 3), ("a", "t", 2)]).nodes
        ('s', 'a', 't')
        """
        if not isinstance(edges, Iterable) or isinstance(edges, dict):  # A dict's values would be lost.
            raise KspwloError(f'{show(edges)} is not a list of edges. Give one such as [("s", "t", 4)].')
        index: dict[NodeId, int] = {}
        arcs: list[tuple[int, int, float]] = []
        are_pairs = False
        for place, edge in enumerate(edges, 1):
            is_pair = isinstance(edge, tuple | list | np.ndarray) and len(edge) == 2
            if place == 1:
                are_pairs = is_pair
            elif are_pairs and not is_pair:
                raise KspwloError(
                    f"Edge 1 has no weight, but edge {place} is {show(edge)}; write each as (u, v, weight), "
                    "or each as (u, v)."
                )
            try:
                u, v, weight = cast("tuple[NodeId, NodeId, float]", (*edge, 1) if are_pairs else edge)
                if not isinstance(weight, numbers.Number):
                    raise TypeError
                tail = index.setdefault(u, len(index))
                head = index.setdefault(v, len(index))
                cost = float(weight)
            except (TypeError, ValueError, OverflowError):
                raise KspwloError(
                    f'Edge {place} is {show(edge)}; write each as (u, v, weight), such as ("s", "t", 4).'
                ) from None
            arcs.append((tail, head, cost))
            if not directed and tail != head:
                arcs.append((head, tail, cost))
        tails, heads, weights = ([arc[field] for arc in arcs] for field in range(3))
        places = _coordinates(index, positions)
        return cls(index, tails, heads, {"weight": weights}, forbidden_turns=forbidden_turns, name=name, **places)

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @property
    def edge_count(self) -> int:
        """The number of edges. A two-way street counts as two."""
        return len(self.tail)

    @property
    def has_coordinates(self) -> bool:
        """Whether the nodes have an `x` and a `y`, on a map or on a plain plane."""
        return self.x is not None

    @cached_property
    def shapes(self) -> Shapes:
        """The line of every edge, in the network's own CRS."""
        if self._shapes is not None:
            return self._shapes
        if self.x is None or self.y is None:
            raise KspwloError(f"{self.name} has no coordinates, so its routes have no geometry.")
        points = np.column_stack([self.x, self.y])
        return Shapes.straight(points[self.tail], points[self.head])

    @cached_property
    def forward(self) -> Adjacency:
        """The edges that leave each node: those of node number `v` are `arcs[start[v]:start[v + 1]]`."""
        return adjacency(self.tail, self.head, self.node_count)

    @cached_property
    def backward(self) -> Adjacency:
        """The edges that enter each node, in the same form as `forward`."""
        return adjacency(self.head, self.tail, self.node_count)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides a route: ids, edges, numeric columns, and who may pass or turn where."""
        digest = hashlib.sha256(repr((self.nodes, self.keys.tolist(), self.weight, sorted(self.columns))).encode())
        for array in (
            self.tail,
            self.head,
            self.no_through,
            *(self.columns[c] for c in sorted(self.columns)),
        ):
            digest.update(array.tobytes())
        if self.forbidden_edges:
            digest.update(repr(self.forbidden_edges).encode())
        if self.local_only is not None:
            digest.update(self.local_only.tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def _index_by_id(self) -> dict[NodeId, int]:
        return _Index((node, index) for index, node in enumerate(self.nodes))

    def __contains__(self, node: object) -> bool:
        try:
            self._index_by_id[node]
        except (KeyError, TypeError):
            return False
        return True

    def index_of(self, node: NodeId) -> int:
        """Find the number by which the network's arrays know a node.

        Parameters
        ----------
        node
            Your own id of the node.

        Returns
        -------
        int
            Its position in `nodes`.
        """
        try:
            return self._index_by_id[node]
        except (KeyError, TypeError):
            examples = ", ".join(show(known) for known in self.nodes[:3])
            raise KspwloError(
                f"No node {show(node)} in {self.name}. Its ids look like {examples}.",
                kind="unknown-node",
                remedy="For a place, use network.at(lat=..., lon=...)." if self.crs else "",
            ) from None

    def edge(self, edge: int) -> Edge:
        """Name an edge by its ends.

        Parameters
        ----------
        edge
            The edge's number, as in `route.edge_ids`.

        Returns
        -------
        tuple
            `(u, v, key)`, where the key tells parallel edges apart.
        """
        return self.nodes[self.tail[edge]], self.nodes[self.head[edge]], self.keys.item(edge)

    def find_edges(self, edge: Sequence[Hashable]) -> list[int]:
        """Find the numbers of the edges from one node to another.

        Parameters
        ----------
        edge
            `(u, v, key)` for one edge, or `(u, v)` for all in that direction.

        Returns
        -------
        list of int
            Their positions in `tail`, `head` and every column.

        Raises
        ------
        KspwloError
            If there is no such edge. The list is never empty.
        """
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) not in (2, 3):
            raise KspwloError(f"{show(edge)} is not an edge. Give a list of (u, v) or (u, v, key).")
        tail, head = self.index_of(edge[0]), self.index_of(edge[1])
        found = [e for e in range(self.forward.start[tail], self.forward.start[tail + 1]) if self.head[e] == head]
        between = f"from {show(edge[0])} to {show(edge[1])}"
        if not found:
            raise KspwloError(f"No edge leads {between} in {self.name}. Edges are directed: check the order.")
        keyed = [e for e in found if len(edge) == 2 or self.keys.item(e) == edge[2]]
        if not keyed:
            keys = ", ".join(show(self.keys.item(e)) for e in found)
            raise KspwloError(f"No edge {between} has key {show(edge[2])}. The keys there are: {keys}.")
        return keyed

    def weight_column(self, column: str) -> NDArray[np.float64]:
        """Get a numeric column, checked to be fit for a weight.

        Parameters
        ----------
        column
            Its name, in any letter case.

        Returns
        -------
        numpy.ndarray
            A finite value of at least 0 for each edge. It is read-only.
        """
        column = self.column_name(column)
        return self.derived(("weight", column), lambda: self.checked_weights(self.columns[column], column))

    def column_name(self, column: object) -> str:
        """Find how the network spells the name of a numeric column.

        Parameters
        ----------
        column
            The name, in any letter case.

        Returns
        -------
        str
            Its key in `columns`.
        """
        if isinstance(column, str):
            if column in self.columns:
                return column
            alike = [name for name in self.columns if name.lower() == column.lower()]
            if alike == ["length"] and "length_in_file" in self.columns:
                raise KspwloError(
                    f'{show(column)} could be "length", measured in metres, or "length_in_file", the file\'s own '
                    "column. Name one of them."
                )
            if len(alike) == 1:
                return alike[0]
            if column.lower() == "comfort":
                from kspwlo.network.connectivity import no_comfort

                raise no_comfort(self)
        raise unknown_choice("edge column", column, self.columns, "This network has")

    def checked_weights(self, weights: NDArray[np.float64], what: str) -> NDArray[np.float64]:
        """Check that an array can serve as the weights of this network.

        Parameters
        ----------
        weights
            A value for each edge.
        what
            What to call the values in an error.

        Returns
        -------
        numpy.ndarray
            The same array, which is now read-only.

        Raises
        ------
        KspwloError
            If a value is negative, not finite or above 1e100.
        """
        if np.shape(weights) != (self.edge_count,):  # The kernels would read past its end.
            raise KspwloError(f"{self.name} has {self.edge_count:,} edges, but {what} has {np.size(weights):,} values.")
        bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
        if len(bad):
            u, v, _ = self.edge(int(bad[0]))
            others = f" (the first of {len(bad):,} such edges)" if len(bad) > 1 else ""
            raise KspwloError(
                f"{self.name}, edge {show(u)} to {show(v)}: {what} is {weights[bad[0]]:g}{others}; "
                "weights must be finite and cannot be negative."
            )
        if weights.max() > MAX_WEIGHT:
            raise KspwloError(f"{self.name}: {what} reaches {weights.max():g}; scale it to below {MAX_WEIGHT:g}.")
        return _frozen(weights)

    def derived(self, key: Hashable, build: Callable[[], Derived]) -> Derived:
        """Compute something once for this network, such as a spatial index, and keep it.

        Parameters
        ----------
        key
            The name under which it is kept.
        build
            A function without arguments, which is called if nothing is kept under `key` yet.

        Returns
        -------
        object
            What `build` returned. It is left out when the network is pickled.
        """
        if key not in self._derived:
            self._derived.setdefault(key, build())
        return self._derived[key]

    def at(
        self,
        points: Any = None,
        *,
        lat: ArrayLike | None = None,
        lon: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        crs: Any = None,
        max_distance: float = 1000,
    ) -> Any:
        """Find the point of the nearest street for a place, so that a trip starts, stops or ends just there.

        Ferries are passed over. So are tunnels, motorways and tiny disconnected pieces, if an ordinary street is about
        as near.

        Parameters
        ----------
        points
            A name, or a list of names: a street, a crossing such as "High Street & Mill Lane", a district, or a public
            place such as a station. Case, accents and usual abbreviations do not matter, and no connection is needed.
            Or many places: a GeoDataFrame or GeoSeries in any CRS, a table with the columns `lat` and `lon` or `x`
            and `y`, or the path of a CSV, GeoJSON, GeoPackage or shapefile. A polygon counts as a point inside it.
        lat, lon
            A place in degrees, or a list of values for each.
        x, y
            The same in the network's own coordinates, instead of `lat` and `lon`.
        crs
            The CRS of `x` and `y`, or of `points` that do not say theirs, if it is not the network's.
        max_distance
            A place further than this from every street is refused. It is in metres, or in the units of a plain plane.

        Returns
        -------
        Spot or list of Spot
            One for one place, one name or one Shapely point, and else a list in the order of the places.

        Raises
        ------
        KspwloError
            If a name fits places far apart, its `kind` is "ambiguous-name". If it fits none, that is "unknown-name",
            or "no-names" if the network has none. `reason.facts["matches"]` then lists texts to give instead.

        Notes
        -----
        "About as near" is at most half as far again, plus 50 m. A spot on a street that you have closed moves to one
        that is at most half as far again, plus 10 m. A node's own coordinates always give that node.

        Things of one name within 300 m of each other are one place, and a station or a park then wins over the street
        and the stop that are called after it. OpenStreetMap's other names count, in any language.

        A route's `edges` and `nodes` are the network's own, so its first and last edge may be used only in part. Such a
        part has its share of the street's length and time, but the whole of a speed, a capacity or an id. A spot
        belongs to its network; `other.at(**spot.place)` finds its place on another.

        Examples
        --------
        >>> import kspwlo
        >>> road = Network.from_edges([("s", "t", 8)], positions={"s": (0, 0), "t": (4, 0)})
        >>> kspwlo.solve(road, road.at(x=1, y=0.5), "t").costs
        [6.0]
        """
        from kspwlo.network.naming import is_name, spot_named
        from kspwlo.network.snapping import all_spots, coordinates_for

        given = {
            axis: values for axis, values in {"lat": lat, "lon": lon, "x": x, "y": y}.items() if values is not None
        }
        if points is None:
            is_single = all(map(np.isscalar, given.values()))
            coordinates = coordinates_for(self, x, y, crs, "The place") if given.keys() == {"x", "y"} else given
            spots = all_spots(self, coordinates, max_distance)
        elif given:
            raise KspwloError(f"Give either points or {' and '.join(given)}, and not both.", kind="bad-place")
        elif isinstance(points, str) and is_name(self, points):
            return spot_named(self, points, max_distance)
        elif isinstance(points, list | tuple) and points and all(isinstance(name, str) for name in points):
            return [spot_named(self, name, max_distance) for name in points]
        else:
            from kspwlo.network.layers import spots_of

            is_single = isinstance(geom_type := getattr(points, "geom_type", None), str) and geom_type == "Point"
            spots = spots_of(self, points, crs, max_distance)
        return spots[0] if is_single else spots

    def nearest(
        self,
        *,
        lat: float | None = None,
        lon: float | None = None,
        x: float | None = None,
        y: float | None = None,
        max_distance: float = 1000,
    ) -> NodeId:
        """Find the node for a place: the nearer end of the nearest street.

        That may lie far along the street. `at` finds the nearest point of it.

        Parameters
        ----------
        lat, lon
            The place, in degrees.
        x, y
            The place in the network's own coordinates, instead of `lat` and `lon`.
        max_distance
            A place further than this from every street is refused. It is in metres, or in the units of a plain plane.

        Returns
        -------
        node
            Its id, to give to `kspwlo.solve` as the source or the target.
        """
        from kspwlo.network.snapping import snap

        return snap(self, lat=lat, lon=lon, x=x, y=y, max_distance=max_distance).node

    def nodes_within(self, area: Any) -> list[NodeId]:
        """Find the nodes of a district, to give to `kspwlo.solve` as the source or the target.

        Parameters
        ----------
        area
            A GeoSeries or GeoDataFrame of polygons in any CRS, or a Shapely polygon in the network's own.

        Returns
        -------
        list
            The ids of the nodes inside it, in the order of `nodes`. One on its outline does not count.

        Examples
        --------
        >>> import shapely
        >>> road = Network.from_edges([("s", "t", 8)], positions={"s": (0, 0), "t": (4, 0)})
        >>> road.nodes_within(shapely.box(3, -1, 5, 1))
        ['t']
        """
        from kspwlo.network.polygons import nodes_within

        return list(itertools.compress(self.nodes, nodes_within(self, area)))

    def with_nodes_at(
        self,
        *,
        lat: ArrayLike | None = None,
        lon: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        max_distance: float = 1000,
    ) -> "tuple[Network, list[NodeId]]":
        """Make a copy of the network with new nodes in the middle of streets, for use in other tools.

        The nodes are the spots that `at` finds, and their streets are cut in both directions. A search needs no such
        copy, since it takes the spots themselves.

        Parameters
        ----------
        lat, lon, x, y, max_distance
            As for `at`, with a list of values for each coordinate.

        Returns
        -------
        tuple
            A new `Network`, and a list with the node of each place. A place at a junction gets that junction's id.

        Examples
        --------
        >>> road = Network.from_edges([("s", "t", 8)], positions={"s": (0, 0), "t": (4, 0)})
        >>> road, nodes = road.with_nodes_at(x=[1], y=[0])
        >>> nodes, road.columns["weight"].tolist()
        (['cut-1'], [2.0, 6.0])
        """
        from kspwlo.network.conversion import with_nodes_at
        from kspwlo.network.snapping import all_spots

        return with_nodes_at(self, all_spots(self, {"lat": lat, "lon": lon, "x": x, "y": y}, max_distance))

    def with_columns(self, /, **columns: Any) -> "Network":
        """Add columns to the edges, or replace some.

        Parameters
        ----------
        **columns
            For each name, a value per edge, in the order of the rows of `to_geodataframe`. Numbers can serve as a
            weight, and text can be searched with `kspwlo.streets.select`.

        Returns
        -------
        Network
            A new network, in which all else is the same.

        Examples
        --------
        >>> Network.from_edges([("s", "a", 4), ("a", "t", 2)]).with_columns(risk=[0, 3]).columns["risk"].tolist()
        [0.0, 3.0]
        """
        from kspwlo.network.conversion import with_columns

        return with_columns(self, columns)

    def to_geodataframe(self) -> "GeoDataFrame":
        """List the edges as a table.

        Returns
        -------
        geopandas.GeoDataFrame
            A row per edge, in the order of their numbers: `u`, `v`, `key`, every numeric and text column, and its line.
        """
        from kspwlo.network.conversion import to_geodataframe

        return to_geodataframe(self)

    def to_networkx(self) -> "MultiDiGraph[Any]":
        """Make a graph for NetworkX and OSMnx, in which a route's `nodes` and `edges` can be used as they are.

        Their searches know nothing of turn restrictions, so they may find a shorter route than kspwlo does.

        Returns
        -------
        networkx.MultiDiGraph
            It has the network's node ids and edge keys. A node has `x` and `y`, which are those of the figures if the
            network has no coordinates. An edge has every column, a `length`, and its `geometry` if there is one.

        Examples
        --------
        >>> Network.from_edges([("s", "a", 4), ("a", "t", 2)]).to_networkx().edges["s", "a", 0]["weight"]
        4.0
        """
        from kspwlo.network.conversion import to_networkx
        from kspwlo.network.positions import node_positions

        if self.x is None or self.y is None:
            return to_networkx(self, node_positions(self))
        return to_networkx(self, np.column_stack([self.x, self.y]))

    def summary(self) -> str:
        """Describe the network in a few lines, to check that it was read as you meant.

        Returns
        -------
        str
            Its size and columns, how it is connected, and what its reader left out or assumed.
        """
        from kspwlo.network.connectivity import summarise

        return summarise(self)

    def __repr__(self) -> str:
        return f"<Network {self.name}: {self.node_count:,} nodes, {self.edge_count:,} edges, weight {self.weight}>"

    def __getstate__(self) -> dict[str, Any]:
        rebuilt_on_use = {"shapes", "forward", "backward", "_index_by_id"}
        return {key: value for key, value in vars(self).items() if key not in rebuilt_on_use} | {"_derived": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Pickling thaws arrays, and the kernels are compiled for frozen ones.
        for array in (self.tail, self.head, *self.columns.values()):
            _frozen(array)


# Far above any real weight, and low enough that no sum along a route overflows.
MAX_WEIGHT = 1e100


def renamed(network: Network, name: str) -> Network:
    """The same network under another name."""
    if name == network.name:
        return network
    twin = copy.copy(network)
    twin.name = name
    return twin


def _coordinates(nodes: Iterable[NodeId], positions: Mapping[NodeId, tuple[float, float]] | None) -> dict[str, Any]:
    if positions is None:
        return {}
    xs, ys = [], []
    for node in nodes:
        try:
            x, y = positions[node]
            xs.append(float(x))
            ys.append(float(y))
        except (LookupError, TypeError, ValueError):
            raise KspwloError(f"positions needs a pair (x, y) for node {show(node)}.") from None
    return {"x": xs, "y": ys}


def _checked_landmark(given: Sequence[Any]) -> Landmark:
    try:
        kind, names, *sizes = given
        names = (names,) if isinstance(names, str) else tuple(map(str, names))
        landmark = Landmark(str(kind), names, *map(float, sizes))
    except (TypeError, ValueError):
        landmark = None
    if landmark is None or not landmark.names or not all(map(math.isfinite, landmark[2:])):
        raise KspwloError(f'landmarks holds {show(given)}; write each as ("station", ["Central"], x, y, radius).')
    return landmark


def _renumbered(network: Network, sequences: Iterable[Sequence[int]], order: NDArray[np.intp]) -> list[tuple[int, ...]]:
    """Sequences of edges, from their positions as given to their numbers in the network."""
    renumbered = []
    number_of = np.empty_like(order)
    number_of[order] = np.arange(len(order))
    for sequence in sequences:
        given = np.asarray(sequence)
        if (
            given.ndim != 1
            or len(given) < 2
            or given.dtype.kind not in "iu"
            or not 0 <= given.min() <= given.max() < len(order)
        ):
            raise KspwloError(f"forbidden_edges holds {show(sequence)}; give two or more positions in tail.")
        edges = number_of[given]
        if (network.head[edges[:-1]] != network.tail[edges[1:]]).any():
            raise KspwloError(f"forbidden_edges holds {show(sequence)}, whose edges do not follow one another.")
        renumbered.append(tuple(edges.tolist()))
    return renumbered


def _checked_spans(network: Network, column: str, parts: Iterable[Any], order: NDArray[np.intp]) -> NDArray[Any]:
    """The spans of a text column, sorted, and with the network's own edge numbers."""
    if column not in network.text:
        raise unknown_choice("text column for spans", column, network.text, "This network has")
    try:
        spans = np.array(parts if isinstance(parts, np.ndarray) else [tuple(part) for part in parts], SPAN)
    except (TypeError, ValueError, OverflowError):
        raise KspwloError(f"The spans of {show(column)} must each be (edge, start, end).") from None
    on_an_edge = (spans["edge"] >= 0) & (spans["edge"] < len(order))
    fits = on_an_edge & (spans["start"] >= 0) & (spans["start"] <= spans["end"]) & (spans["end"] <= 1)
    if not fits.all():
        raise KspwloError(
            f"The spans of {show(column)} hold {spans[~fits][0].item()}; "
            "give a position in tail, and then two shares from 0 to 1, the lower first."
        )
    spans["edge"] = np.argsort(order)[spans["edge"]]
    return _frozen(spans[np.lexsort((spans["start"], spans["edge"]))])


def _turns_as_edges(network: Network, turns: Iterable[Sequence[NodeId]]) -> list[tuple[int, ...]]:
    """Every sequence of edges that follows one of these sequences of nodes."""
    sequences: list[tuple[int, ...]] = []
    for turn in turns if isinstance(turns, Iterable) else [turns]:
        if not isinstance(turn, tuple | list | np.ndarray) or len(turn) < 3:
            raise KspwloError(
                f'forbidden_turns holds {show(turn)}. Give three or more nodes each, as in [("s", "a", "t")].'
            )
        try:
            sequences += itertools.product(*map(network.find_edges, itertools.pairwise(turn)))
        except KspwloError as error:
            raise KspwloError(f"In the forbidden turn {show(turn)}: {error}") from None
    return sequences


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _array(values: Any, dtype: Any) -> NDArray[Any]:
    if dtype is None and not isinstance(values, np.ndarray):
        # NumPy would turn mixed keys into text, and tuples into rows.
        plain = all(type(value) is int and abs(value) < 2**63 for value in values)
        return np.fromiter(values, np.int64 if plain else object, len(values))
    return np.asarray(values, dtype)


def _check_ends(name: str, tail: NDArray[np.int32], head: NDArray[np.int32], node_count: int) -> None:
    if len(tail) == 0:
        raise KspwloError(f"{name} has no edges, so there is nothing to route on.")
    if min(tail.min(), head.min(initial=0)) < 0 or max(tail.max(), head.max(initial=0)) >= node_count:
        raise KspwloError(f"{name}: tail and head must be positions in its list of {node_count:,} nodes.")


def _number_parallel_edges(tail: NDArray[np.int32], head: NDArray[np.int32]) -> NDArray[np.int64]:
    pair = tail.astype(np.int64) << 32 | head
    order = np.argsort(pair, kind="stable")
    in_order = pair[order]
    keys = np.empty(len(pair), np.int64)
    keys[order] = np.arange(len(pair)) - np.searchsorted(in_order, in_order)
    return keys


def adjacency(near: NDArray[np.int32], far: NDArray[np.int32], node_count: int) -> Adjacency:
    arcs = np.empty(len(near), ARC)
    arcs["edge"] = np.argsort(near, kind="stable")
    arcs["node"] = far[arcs["edge"]]
    start = np.concatenate([[0], np.cumsum(np.bincount(near, minlength=node_count))])
    return Adjacency(_frozen(start.astype(np.int32)), _frozen(arcs))
