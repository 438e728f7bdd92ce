"""Stand-ins for a student's own data, made from the bundled cities."""

import networkx as nx

import kspwlo


def osmnx_graph(name: str) -> nx.MultiDiGraph:
    """A bundled city as `osmnx.graph_from_place` would return it, with travel times added."""
    city = kspwlo.load(name)
    assert city.x is not None and city.y is not None
    graph = nx.MultiDiGraph(crs=city.crs, name=city.name, simplified=True)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, x, y in zip(city.nodes, city.x, city.y, strict=True))
    attributes = {column: values.tolist() for column, values in (city.columns | city.text).items()}
    for edge, line in enumerate(city.shapes.to_lines()):
        graph.add_edge(
            *city.edge(edge), osmid=edge, geometry=line, **{name: values[edge] for name, values in attributes.items()}
        )
    return graph
