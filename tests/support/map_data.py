"""An OpenStreetMap file in memory, and as much of Overpass's query language as a download speaks."""

import math
import re
from functools import cache

import osmium
import shapely
from shapely.affinity import scale

KINDS = {"n": "node", "w": "way", "r": "relation"}
_STATEMENT = re.compile(r"(?:\((?P<union>(?:[^;]+;)+?)\)|(?P<single>[^;(][^;]*?))(?:->\.(?P<into>\w+))?;")
_QUERY = re.compile(r"(node|way|rel)((?:\[[^\]]+\]|\([^)]+\))+)")
_TAG = re.compile(r'\[(!?)"([^"]+)"(?:(!?)([=~])"([^"]+)")?\]')


class MapData:
    """`elements` has each node, way and relation by (type, id), as Overpass writes it in JSON."""

    def __init__(self, path):
        self.elements = {}
        self._tagged, self._index = cache(self._find_tagged), cache(self._make_index)
        for item in osmium.FileProcessor(str(path)):
            element = {"type": KINDS[item.type_str()], "id": item.id} | ({"tags": dict(item.tags)} if item.tags else {})
            if item.is_node():
                element |= {"lon": item.lon, "lat": item.lat}
            elif item.is_way():
                element["nodes"] = [node.ref for node in item.nodes]
            else:
                element["members"] = [{"type": KINDS[m.type], "ref": m.ref, "role": m.role} for m in item.members]
            self.elements[element["type"], item.id] = element

    def run(self, query):
        settings, statements = query.split(";", 1)
        assert settings.startswith("[out:json]")
        sets = {}
        while statements not in ("out;", "out geom;"):
            statement = _STATEMENT.match(statements)
            parts = (statement["union"] or statement["single"]).rstrip(";").split(";")
            sets[statement["into"] or "_"] = {key for part in parts for key in self._select(part, sets)}
            statements = statements[statement.end() :]
        # The real server lacks no node, so those that the file has clipped away are put far off.
        found = [self.elements.get(key, {"type": "node", "id": key[1], "lon": 0, "lat": -60}) for key in sets["_"]]
        return [self._with_geometry(element) for element in found] if "geom" in statements else found

    def _select(self, part, sets):
        if part.startswith("."):
            return sets[part[1:]]
        word, filters = _QUERY.fullmatch(part).groups()
        kind = word.replace("rel", "relation")
        if near := re.search(r"\(around\.(\w+):(\d+)\)", filters):
            return self._around(kind, tuple(_TAG.findall(filters)), sets[near[1]], int(near[2]))
        [source] = re.findall(r"\((poly:'[^']*'|[a-z]+\.\w+|[-\d.,]+)\)", filters)
        link, _, name = source.partition(".")
        if link in ("w", "r"):
            parents = (self.elements[key] for key in sets[name] if key[0] == KINDS[link])
            parts = {key for parent in parents for key in _parts(parent) if key[0] == kind}
            return {key for key in parts if kind == "node" or key in self.elements}
        tags = tuple(_TAG.findall(filters))
        keys = self._tagged(kind, tags)
        if link == "bw":
            ways = {key for key in sets[name] if key[0] == "way"}
            return [key for key in keys if not ways.isdisjoint(_parts(self.elements[key]))]
        return [keys[found] for found in self._index(kind, tags).query(_area(source), "intersects")]

    def _around(self, kind, tags, nodes, metres):
        keys = []
        for lon, lat in (point for node in nodes for point in self._points(node)):
            degrees = metres / 111_195
            circle = scale(shapely.Point(lon, lat).buffer(degrees), 1 / math.cos(math.radians(lat)))
            keys += [self._tagged(kind, tags)[found] for found in self._index(kind, tags).query(circle, "intersects")]
        return keys

    def _find_tagged(self, kind, tags):
        keys = [key for key, element in self.elements.items() if key[0] == kind and "tags" in element]
        for absent, tag, negated, sign, value in tags:
            pattern = re.compile(f"^{re.escape(value)}$" if sign == "=" else value or ".")
            wanted = not (absent or negated)
            keys = [key for key in keys if bool(pattern.search(self.elements[key]["tags"].get(tag, ""))) == wanted]
        return keys

    def _make_index(self, kind, tags):
        return shapely.STRtree([self._shape(key) for key in self._tagged(kind, tags)])

    def _shape(self, key):
        points = self._points(key)
        if key[0] == "way" and len(points) > 1:
            return shapely.linestrings(points)
        return shapely.multipoints(points) if points else None

    def _points(self, key):
        element = self.elements.get(key, {})
        if "lon" in element:
            return [(element["lon"], element["lat"])]
        return [point for part in _parts(element) if part[0] != "relation" for point in self._points(part)]

    def _with_geometry(self, element):
        def line(way):
            return {"geometry": [{"lon": lon, "lat": lat} for lon, lat in self._points(("way", way))]}

        if element["type"] == "node":
            return element
        if element["type"] == "way":
            return element | line(element["id"])
        return element | {"members": [m | (line(m["ref"]) if m["type"] == "way" else {}) for m in element["members"]]}


def _parts(element):
    members = [(member["type"], member["ref"]) for member in element.get("members", ())]
    return members + [("node", node) for node in element.get("nodes", ())]


def _area(source):
    """The area of a filter, which is a polygon or else south, west, north and east."""
    numbers = [float(number) for number in re.findall(r"[-\d.]+", source)]
    corners = list(zip(numbers[1::2], numbers[::2], strict=True))
    return shapely.Polygon(corners) if source.startswith("poly") else shapely.box(*corners[0], *corners[1])
