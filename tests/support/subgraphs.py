"""Frequent subgraphs by brute force: every connected set of edges, under every numbering of its vertices."""

from collections import defaultdict
from itertools import combinations, permutations

from gdbplug.gspan.database import DatabaseBuilder


def database(graphs, directed=False):
    """From `(labels, [(source, target, label)])` pairs."""
    builder = DatabaseBuilder()
    for number, (labels, edges) in enumerate(graphs):
        builder.start_graph(number)
        vertices = [builder.add_vertex(vertex, label) for vertex, label in enumerate(labels)]
        for source, target, label in edges:
            builder.add_edge(vertices[source], vertices[target], label)
    return builder.build(directed=directed)


def random_multigraph(rng, size, edge_count, labels="aab", edge_labels="xxy"):
    edges = [(rng.randrange(size), rng.randrange(size), rng.choice(edge_labels)) for _ in range(edge_count)]
    return [rng.choice(labels) for _ in range(size)], [
        edge for edge in edges if edge[0] != edge[1] or rng.random() < 0.4
    ]


def _oriented(edges, directed):
    return sorted({(u, v, label) if directed or u < v else (v, u, label) for u, v, label in edges})


def _numberings(labels, vertices, edges, directed):
    """The smallest renumbered form, and every order of the vertices that gives it."""
    orders = defaultdict(list)
    wanted = sorted(labels[vertex] for vertex in vertices)
    for order in permutations(vertices):
        if [labels[vertex] for vertex in order] == wanted:
            renumbered = [(order.index(u), order.index(v), label) for u, v, label in edges]
            orders[tuple(wanted), tuple(_oriented(renumbered, directed))].append(order)
    return min(orders.items())


def form_of(pattern):
    return _numberings(pattern.nodes, range(len(pattern.nodes)), pattern.edges, pattern.directed)[0]


def _vertices_if_connected(edges):
    reached = set(edges[0][:2])
    for _ in edges:
        reached.update(*(edge[:2] for edge in edges if reached.intersection(edge[:2])))
    return reached if all(edge[0] in reached for edge in edges) else None


def embeddings(graph, directed, max_edges):
    """Each subgraph's form, with all its embeddings."""
    labels, edges = graph
    found = defaultdict(set)
    for vertex, label in enumerate(labels):
        found[(label,), ()].add((vertex,))
    for size in range(1, max_edges + 1):
        for chosen in combinations(_oriented(edges, directed), size):
            if vertices := _vertices_if_connected(chosen):
                form, orders = _numberings(labels, vertices, chosen, directed)
                found[form].update(orders)
    return found


def supporting_graphs(graphs, directed, max_edges):
    found = defaultdict(list)
    for number, graph in enumerate(graphs):
        for form in embeddings(graph, directed, max_edges):
            found[form].append(number)
    return found


def minimum_images(graph, directed, max_edges):
    return {
        form: min(len(set(images)) for images in zip(*rows, strict=True))
        for form, rows in embeddings(graph, directed, max_edges).items()
    }


def closed_and_maximal(supports, directed):
    """Those of the frequent forms that lie in no other of the same support, and in no other at all."""
    closed, maximal = dict(supports), dict(supports)
    for larger, support in supports.items():
        for form in embeddings(larger, directed, len(larger[1]) - 1).keys() - {larger}:
            maximal.pop(form, None)
            if supports[form] == support:
                closed.pop(form, None)
    return closed, maximal


def supports_of(patterns):
    supports = {form_of(pattern): pattern.support for pattern in patterns}
    assert len(supports) == len(patterns), "a pattern was reported twice"
    return supports
