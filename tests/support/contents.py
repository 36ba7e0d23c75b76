"""What a source holds, as plain Python, and what it said while being read."""

from contextlib import contextmanager

import numpy as np

from gdbplug import progress
from gdbplug.formats.detection import open_graph
from gdbplug.graph.loading import load_snapshot


def contents(source, selection=None):
    """`({id: (labels, properties)}, [(source, type, target, properties)])`, in the source's order."""
    graph = load_snapshot(source, selection)
    ids, catalog = graph.node_ids.to_pylist(), graph.catalog

    def properties(keys, values_of, count):
        columns = {key: values_of(key, np.arange(count, dtype=np.int32)) for key in keys}
        return [
            {k: column[row] for k, column in columns.items() if column[row] is not None}
            for row in range(count)
        ]

    of_nodes = properties(graph.node_columns, graph.node_values, graph.node_count)
    of_links = properties(graph.relationship_columns, graph.relationship_values, graph.relationship_count)
    labels = [" ".join(sorted(catalog.label_sets[code])) for code in graph.label_codes]
    links = zip(graph.sources, graph.type_codes, graph.targets, of_links, strict=True)
    return (
        dict(zip(ids, zip(labels, of_nodes, strict=True), strict=True)),
        [(ids[start], catalog.types[kind], ids[end], values) for start, kind, end, values in links],
    )


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(path, selection=None):
    return contents(open_graph(path), selection)


@contextmanager
def warnings_given():
    listener, given = progress.Listener(), []
    listener.warn = given.append
    with progress.listening(listener):
        yield given
