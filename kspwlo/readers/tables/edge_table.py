"""Tables with a row per edge and the ids of its two nodes."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from kspwlo.errors import KspwloError
from kspwlo.files import headers
from kspwlo.files.numerals import spelt_alike
from kspwlo.files.table import Table
from kspwlo.network import Network, NodeId
from kspwlo.network.connectivity import largest_strong_part
from kspwlo.network.shapes import Shapes
from kspwlo.readers.building import Indices, group_rows, has_reverse, settle_crs
from kspwlo.readers.options import Options
from kspwlo.readers.tables.assembly import Links, assemble
from kspwlo.readers.tables.geometries import coordinates, crs_of_columns, line_parts
from kspwlo.readers.tables.travel import lists_a_graph, read_travel

Points = NDArray[np.float64]

MOST_DRAWN_TWICE = 0.05
FEWEST_NODES_OF_A_TOWN = 50

# "007" stays text, and so does "1.10".
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,30})(?:[.,]0{1,2})?")
_GROUPED = re.compile(r"0|[1-9][0-9]{0,2}(?:[.,' ’\xa0\u202f][0-9]{3}){0,8}")
_SCIENTIFIC = re.compile(r"[0-9][.,]([0-9]+)[eE]\+([0-9]{2})")


def read_edge_table(table: Table, ends: list[str], options: Options, columns_used: set[str], is_layer: bool) -> Network:
    links = Links(*read_ends(table, *ends), np.arange(len(table)))
    used = columns_used | set(ends)
    if ends != (twins := table.find_group([("u", "v")])) and twins and table.find(["key"]):
        used |= set(twins)  # OSMnx's undirected edges name their ends twice.
    is_drawn = table.geometry is not None
    if is_drawn:
        links = along_lines(table, links)
    elif columns := table.find_group(headers.START_PLACES):
        table = replace(table, crs=crs_of_columns(columns))
        links = _at_start_places(table, links, columns)
        used |= set(columns) if links.places is not None else set()
    lists_roads = is_drawn and _lists_roads(table, links, ends, is_layer)
    travel = read_travel(table, options, one_way_by_default=not lists_roads)
    if links.shapes is not None and links.places is not None:
        links = with_crs(table, links, options)
    elif options.crs is not None:
        raise KspwloError(
            " ".join([f"A CRS does not apply to {table.label}, which has no coordinates.", *table.notes]),
            kind="needless-option",
            remedy="Leave out crs=.",
            option="crs",
        )
    return assemble(table, links, travel, options, used)


def _lists_roads(table: Table, links: Links, ends: list[str], is_layer: bool) -> bool:
    """Whether the lines are roads, each listed once, and not the directions in which roads may be travelled."""
    if lists_a_graph(table):
        return False
    every = np.ones(len(table), bool)
    no_cost = np.zeros(len(table))
    no_loop = links.tail != links.head
    # A line may be drawn twice by mistake, and two different roads may join the same nodes.
    along_the_same_line = has_reverse(links.tail, links.head, every, no_loop, no_cost, links.shapes)
    along_any_line = has_reverse(links.tail, links.head, every, no_loop, no_cost, None)
    if along_the_same_line.mean() > MOST_DRAWN_TWICE or along_any_line.mean() > 0.5:
        return False
    if is_layer or headers.name_no_direction(ends):
        return True
    # A plain table means its from and to, unless a whole town would fall apart.
    reachable = largest_strong_part(links.tail, links.head, len(links.nodes))
    return bool(len(links.nodes) >= FEWEST_NODES_OF_A_TOWN and reachable.mean() < 0.5)


def with_crs(table: Table, links: Links, options: Options) -> Links:
    assert links.shapes is not None
    links = links._replace(crs=settle_crs(table.label, links.shapes, options.crs, table.crs, table.notes))
    table.note_rows("Lines that end away from their nodes", np.flatnonzero(_astray(links)))
    return links


def ids_fit_lines(table: Table, ends: list[str]) -> bool:
    """Whether these columns name the ends of the lines, and not, say, the cross streets or a bus's termini."""
    table = replace(table, notes=[])
    try:
        links = Links(*read_ends(table, *ends), np.arange(len(table)))
    except KspwloError:
        return False
    links = along_lines(table, links)
    if links.places is None:
        return False
    return bool(_astray(links).mean() < 0.1 and len(np.unique(links.places, axis=0)) > 0.9 * len(links.places))


def along_lines(table: Table, links: Links, places: Points | None = None) -> Links:
    """The links with their lines, each from tail to head. Without `places`, the lines show where the nodes lie."""
    geometry = np.array(table.geometry)
    several = shapely.get_type_id(geometry) == shapely.GeometryType.MULTILINESTRING
    parts, part_rows = line_parts(table)
    if several.any():
        geometry[several] = shapely.line_merge(geometry[several], directed=False)
        parts, part_rows = line_parts(replace(table, geometry=geometry))
    rows, first_part = np.unique(part_rows, return_index=True)
    lines = Shapes(np.append(parts.start[first_part], len(parts.points)), parts.points)
    tail, head = links.tail[rows], links.head[rows]
    if places is None:
        places = _node_places(len(links.nodes), tail, head, *_ends(lines))
    if not _all_placed(table, links, places):
        return links
    start, end = _ends(lines)
    turned = _gap(places[tail], end) + _gap(places[head], start) < _gap(places[tail], start) + _gap(places[head], end)
    straight = Shapes.straight(places[links.tail], places[links.head])
    both = Shapes(np.append(lines.start[:-1], straight.start + len(lines.points)), np.vstack([lines[1], straight[1]]))
    choice = links.row + len(rows)
    reverse = np.zeros(len(table), bool)
    choice[rows] = np.arange(len(rows))
    reverse[rows] = turned
    table.note_rows("Drawn straight for want of a line", np.setdiff1d(links.row, rows))
    return links._replace(places=places, shapes=both.take(choice, reverse))


def _node_places(count: int, tail: Indices, head: Indices, start: Points, end: Points) -> Points:
    """Where each node lies. A line may be drawn from its head to its tail; the lines that meet it tell."""
    nodes = np.concatenate([tail, head, tail, head])
    points = np.vstack([start, end, end, start])
    group = group_rows([nodes, *points.T])[0]
    votes = np.bincount(group)[group].reshape(2, 2, -1).sum(axis=1)
    turned = (votes[1] > votes[0])[:, None]
    in_order = np.stack([np.where(turned, end, start), np.where(turned, start, end)], axis=1).reshape(-1, 2)
    placed, first = np.unique(np.column_stack([tail, head]), return_index=True)
    places = np.full((count, 2), np.nan)
    places[placed] = in_order[first]
    return places


def _at_start_places(table: Table, links: Links, columns: list[str]) -> Links:
    """Karduni's edge lists give each row the place of the node where it starts."""
    try:
        points = coordinates(table, columns)
    except KspwloError as error:
        table.notes.append(f"Loaded without coordinates. {error}")
        return links
    places = np.full((len(links.nodes), 2), np.nan)
    places[links.tail] = points
    if (places[links.tail] != points).any() or not _all_placed(table, links, places):
        return links
    return links._replace(places=places, shapes=Shapes.straight(points, places[links.head]))


def _all_placed(table: Table, links: Links, places: Points) -> bool:
    unplaced = np.flatnonzero(np.isnan(places[:, 0]))
    if len(unplaced):
        table.notes.append(f"Loaded without coordinates, as no row gives the place of node {links.nodes[unplaced[0]]}.")
    return len(unplaced) == 0


def _astray(links: Links) -> NDArray[np.bool_]:
    assert links.shapes is not None and links.places is not None
    start, end = _ends(links.shapes)
    gaps = _gap(start, links.places[links.tail]) + _gap(end, links.places[links.head])
    return gaps > 0.05 * np.median(_gap(start, end))


def _ends(lines: Shapes) -> tuple[Points, Points]:
    return lines.points[lines.start[:-1]], lines.points[lines.start[1:] - 1]


def _gap(first: Points, second: Points) -> NDArray[np.float64]:
    return np.hypot(*(first - second).T)


# The nodes that two columns of a table name.


def read_ends(table: Table, from_column: str, to_column: str) -> tuple[list[NodeId], Indices, Indices]:
    """The ids in order of appearance, and each row's two positions among them."""
    columns = (from_column, to_column)
    cells = np.column_stack([table.frame[column].to_numpy(object) for column in columns]).ravel()

    def error(cell: int, rule: str) -> KspwloError:
        return table.error(cell // 2, columns[cell % 2], rule)

    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:
        raise KspwloError(f"{table.label}: {from_column} and {to_column} must hold one node id in each cell.") from None
    ids: list[Any] = [node.item() if isinstance(node, np.number) else node for node in distinct]
    empty = (codes < 0) | np.isin(codes, [code for code, node in enumerate(ids) if isinstance(node, str) and not node])
    if empty.any():
        raise error(int(np.argmax(empty)), "every row needs both of its nodes")
    if table.rows is not None:
        for code, text in enumerate(ids):
            match = _SCIENTIFIC.fullmatch(text)
            if match and len(match[1]) < int(match[2]):
                rule = "a spreadsheet has rounded this id. Export the table again with its ids formatted as text"
                raise error(int(np.argmax(codes == code)), rule)
        ids = _whole_numbers(table, ids) or ids
    elif all(isinstance(node, int) or (isinstance(node, float) and node.is_integer()) for node in ids):
        ids = [int(node) for node in ids]
    positions: dict[NodeId, int] = {}
    codes = np.array([positions.setdefault(node, len(positions)) for node in spelt_alike(ids)], np.intp)[codes]
    return list(positions), codes[0::2], codes[1::2]


def _whole_numbers(table: Table, texts: list[str]) -> list[int] | None:
    if all(map(_WHOLE.fullmatch, texts)):
        return [int(text.replace(",", ".").partition(".")[0]) for text in texts]
    if all(map(_GROUPED.fullmatch, texts)):
        example = max(texts, key=len)
        table.notes.append(f"Node ids such as {example} were read as whole numbers with their thousands marked.")
        return [int(re.sub(r"\D", "", text)) for text in texts]
    if all(map(_SCIENTIFIC.fullmatch, texts)):
        values = [float(text.replace(",", ".")) for text in texts]
        if all(value.is_integer() and value < 2**53 for value in values):
            return [int(value) for value in values]
    return None
