"""A database's graph as plain dictionaries that compare exactly, read in two independent ways."""

from gdbplug.database.property_columns import as_maps
from gdbplug.graph.batches import Selection
from gdbplug.graph.values import value_key


def exact(properties):
    return {key: (type(value), value_key(value), _spelled(value)) for key, value in properties.items()}


def _spelled(value):
    """Tells -0.0 from 0.0, and [1] from [1.0]."""
    return repr(value) if type(value) in (float, list) else None


def read_plainly(database):
    nodes = database.read("MATCH (n) RETURN n")
    relationships = database.read("MATCH ()-[r]->() RETURN id(r) AS id, r")
    return (
        {row["n"].element_id: (row["n"].labels, exact(row["n"])) for row in nodes},
        {
            number: (r.start_node.element_id, r.end_node.element_id, r.type, exact(r))
            for number, r in map(dict.values, relationships)
        },
    )


def streamed(source, selection=None):
    selection = selection or Selection()
    nodes, relationships, ids = {}, {}, {}
    for batch in source.nodes(selection):
        maps = as_maps(batch.properties, len(batch))
        for row, (node, key) in enumerate(zip(batch.ids.to_pylist(), batch.keys.to_pylist(), strict=True)):
            assert key not in ids
            ids[key] = node
            nodes[node] = (batch.label_sets[batch.label_codes[row]], exact(maps[row]))
    for batch in source.relationships(selection):
        columns = (column.to_pylist() for column in (batch.ids, batch.sources, batch.targets, batch.types))
        for number, start, end, kind, properties in zip(
            *columns, as_maps(batch.properties, len(batch)), strict=True
        ):
            if start in ids and end in ids:
                relationships[number] = (ids[start], ids[end], kind, exact(properties))
    return nodes, relationships
