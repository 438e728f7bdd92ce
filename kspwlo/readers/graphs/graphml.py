"""GraphML from any OSMnx version, NetworkX, igraph or Gephi, read as a stream.

NetworkX's own reader holds the whole document in memory, expands entities, ignores defaults and merges
parallel edges that share an id.
"""

import re
from typing import IO, Any

import networkx as nx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from kspwlo.errors import KspwloError, show, warn
from kspwlo.files.numerals import spelt_alike
from kspwlo.files.unpacking import Source
from kspwlo.network import Network
from kspwlo.readers.graphs.networkx_graphs import read_graph
from kspwlo.readers.options import Options
from kspwlo.readers.tables.set_aside import ENDS, WARNING_KINDS

_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_IGRAPH_NAME_KEYS = ("v_name", "v__nx_name", "v_id")


def read_graphml(source: Source, options: Options) -> Network:
    """The network in a GraphML file. Node ids become numbers if all of them are, as in OSMnx."""
    name = options.name or source.stem
    document = _Document(name)
    try:
        with source.path.open("rb") as file:
            document.read(file)
    except KspwloError:
        raise
    except DefusedXmlException:
        raise KspwloError(f"{name} declares XML entities, which are refused. Save it again without them.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise KspwloError(f"{name} is not well-formed GraphML ({error}). Save or fetch it again.") from None
    network = read_graph(
        document.graph(),
        crs=options.crs,
        weight=options.weight,
        mode=options.mode,
        directed=options.directed,
        name=name,
    )
    network.notes += tuple(document.notes)
    return network


class _Document:
    def __init__(self, name: str) -> None:
        self._name = name
        self._key_names: dict[str, str] = {}
        self._truth_keys: set[str] = set()
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "graph": {}}
        self._attributes: dict[str, Any] = {}
        self._nodes: dict[str, dict[str, Any]] = {}
        self._edges: list[tuple[str, str, str, bool, dict[str, Any]]] = []
        self._directed = True
        self.notes: list[str] = []

    def read(self, file: IO[bytes]) -> None:
        graph = None
        for event, element in iterparse(file, ("start", "end")):
            tag = _tag(element)
            if event == "start":
                if tag == "hyperedge" or (tag == "graph" and graph is not None):
                    raise KspwloError(f"{self._name} has hyperedges or more than one graph. Save one plain graph.")
                if tag == "graph":
                    graph = element
                    self._directed = element.get("edgedefault") != "undirected"
            elif tag == "key":
                self._declare(element)
            elif tag == "graph":
                self._attributes |= self._data(element, tag)
            elif tag in ("node", "edge") and graph is not None:
                self._add(element, tag)
                graph.remove(element)

    def graph(self) -> Any:
        ids = dict.fromkeys([*self._nodes, *(end for edge in self._edges for end in edge[:2])])
        names = spelt_alike(self._igraph_names(list(ids)) or list(ids))
        numbered = all(map(_WHOLE_NUMBER.fullmatch, names))
        node_of = {text: int(name) if numbered else name for text, name in zip(ids, names, strict=True)}
        graph = nx.MultiDiGraph() if any(edge[3] for edge in self._edges) else nx.MultiGraph()
        graph.graph.update(self._attributes)
        graph.add_nodes_from((node, self._nodes.get(text, {})) for text, node in node_of.items())
        for source, target, key_text, one_way, attributes in self._edges:
            u, v = node_of[source], node_of[target]
            key: Any = int(key_text) if _WHOLE_NUMBER.fullmatch(key_text) else key_text or None
            for ends in [(u, v)] if one_way or u == v or not graph.is_directed() else [(u, v), (v, u)]:
                added = graph.add_edge(*ends, None if graph.has_edge(*ends, key) else key)
                graph.edges[*ends, added].update(attributes)
        return graph

    def _igraph_names(self, ids: list[str]) -> list[str]:
        """igraph calls every vertex n0, n1, ..., and writes the user's own ids as an attribute."""
        if not all(re.fullmatch(r"n[0-9]+", text) for text in ids):
            return []
        for attribute in filter(None, map(self._key_names.get, _IGRAPH_NAME_KEYS)):
            names = [str(self._nodes.get(text, {}).get(attribute, "")) for text in ids]
            if all(names) and len(set(names)) == len(names):
                self.notes.append(f"Nodes are called by igraph's vertex attribute {attribute}.")
                return names
            cause = f"Set aside the vertex attribute {attribute}, as some are empty or repeated."
            self.notes.append(cause)
            if any(names):
                warn(f"{cause} The nodes are called n0, n1 and so on.", kind=WARNING_KINDS[ENDS], columns=[attribute])
        return []

    def _declare(self, key: Any) -> None:
        name = self._key_names[key.get("id")] = key.get("attr.name") or key.get("id")
        if key.get("attr.type") == "boolean":
            self._truth_keys.add(key.get("id"))
        for default in (child for child in key if _tag(child) == "default"):
            for kind, defaults in self._defaults.items():
                if key.get("for", "all") in (kind, "all"):
                    defaults[name] = self._value(key.get("id"), default)

    def _add(self, element: Any, kind: str) -> None:
        for needed in ("id",) if kind == "node" else ("source", "target"):
            if element.get(needed) is None:
                count = len(self._nodes if kind == "node" else self._edges)
                raise KspwloError(f"{self._name}: {kind} number {count + 1:,} has no {show(needed)}. Add one.")
        data = self._data(element, kind)
        if kind == "node":
            self._nodes.setdefault(element.get("id"), {}).update(data)
        else:
            one_way = {"true": True, "false": False}.get(element.get("directed"), self._directed)
            key = str(data.pop("key", element.get("id", "")))
            self._edges.append((element.get("source"), element.get("target"), key, one_way, data))

    def _data(self, element: Any, kind: str) -> dict[str, Any]:
        given = ((child.get("key"), child) for child in element if _tag(child) == "data")
        return self._defaults[kind] | {self._key_names.get(key, key): self._value(key, child) for key, child in given}

    def _value(self, key: str, element: Any) -> str | bool:
        text = (element.text or "").strip()
        return text.lower() in ("true", "1") if key in self._truth_keys else text


def _tag(element: Any) -> str:
    return element.tag.rpartition("}")[2]
