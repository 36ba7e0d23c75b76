"""Seeded damage to the sound graph of `suspects.shops`, and whole graphs in a form that can be compared."""

import random
from collections import Counter

from gdbplug.checking.options import CheckOptions
from gdbplug.database.importer import import_graph
from gdbplug.jobs.repair import repair_job
from gdbplug.sources.origin import open_origin
from tests.support.graphs import graph
from tests.support.suspects import RULES, shops


def damaged(seed, errors=7):
    """Arguments for `graphs.graph`, with errors that can all be repaired, each on a shop of its own."""
    rng, (nodes, links) = random.Random(seed), shops()
    # The first shops differ in size and, for three of them, in country, so every majority stays right.
    victims = [f"s{number}" for number in rng.sample(range(10), errors)]
    kinds = ["value", "missing", "type", "swap", "label", "reverse", "parallel", "duplicate"]
    for shop, kind in zip(victims, rng.sample(kinds, errors), strict=True):
        values, link = nodes[shop][1], next(each for each in links if each[0] == shop)
        if kind == "value":
            values["currency"] = "shells"
        elif kind == "missing":
            del values["rent"]
        elif kind == "type":
            values["size"] = str(values["size"])
        elif kind == "swap":
            values["planned"], values["built"] = values["built"], values["planned"]
        elif kind == "label":
            nodes[shop] = "", values
        elif kind == "reverse":
            links[links.index(link)] = link[::-1]
        elif kind == "parallel":
            links.append(link)
        else:
            nodes["copy"] = nodes[shop]
            links.append(("copy", *link[1:]))
    return nodes, links


def load(database, nodes, links=()):
    database.write("MATCH (n) DETACH DELETE n")
    import_graph(database, graph(nodes, links))


def planned(source, rules=RULES):
    with open_origin(source) as origin:
        return repair_job(origin, rules, CheckOptions())


# Neo4j describes each value itself, since the driver reads some different values alike.
_VALUES = """[key IN keys({0}) | [key, valueType({0}[key]),
    CASE WHEN {0}[key] IS :: LIST<ANY> THEN [item IN {0}[key] | toString(item)]
         ELSE coalesce(toStringOrNull({0}[key]), {0}[key]) END]]"""


def contents(database):
    """The user's graph without ids: each node, and each relationship with its two nodes."""
    rows = database.read(f"""
        MATCH (n) WHERE none(label IN labels(n) WHERE label STARTS WITH 'Gdbplug')
        RETURN elementId(n) AS id, labels(n) AS labels, {_VALUES.format("n")} AS values,
               [(n)-[r]->(m) | [type(r), {_VALUES.format("r")}, elementId(m)]] AS links""")
    nodes = {row["id"]: repr((sorted(row["labels"]), sorted(row["values"]))) for row in rows}
    return Counter(nodes.values()) + Counter(
        (nodes[row["id"]], name, repr(sorted(values)), nodes[end])
        for row in rows
        for name, values, end in row["links"]
    )
