"""Neo4j refuses exactly the transactions that, by the oracle, add a violation."""

import copy
import random
from collections import Counter

import pytest

from gdbplug.database.enforcement.branches import why_not_enforceable
from gdbplug.database.enforcement.switch import enforce, stop_enforcing
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.influences import influences
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import rule_text
from tests.support.enforcement import refusal
from tests.support.graphs import random_graph
from tests.support.oracle import judge
from tests.support.random_rules import MIXED_VALUES, random_rule
from tests.support.rules import store

CHANGES = (
    ["set"] * 3 + ["label", "label", "create", "delete", "link", "link", "link", "set link"] + ["unlink"] * 2
)
GONE = Relationship("gone", "gone", "deleted", {})


def random_change(rng, source, new_id, values):
    """Changes `source` in place, and returns the change as a statement. Relationships keep their places."""
    nodes, relationships = source.node_records, source.relationship_records
    position = rng.randrange(len(nodes))
    node, other, key, value = (
        nodes[position],
        rng.choice(nodes),
        rng.choice("pq"),
        rng.choice((*values, None)),
    )
    find = "MATCH (n {id: $node}) "
    parameters = {"node": node.id, "other": other.id, "properties": {key: value}, "new": new_id}
    label, kind = rng.choice("AB"), rng.choice("RS")
    live = [number for number, each in enumerate(relationships) if each != GONE]
    change = rng.choice(CHANGES if live else ["link"])
    if change in ("create", "delete") and len(nodes) in (3, 7):
        change = "create" if len(nodes) == 3 else "delete"
    match "unlink" if change == "link" and len(live) > 9 else change:
        case "set":
            node.properties[key] = value
            return find + "SET n += $properties", parameters
        case "label":
            nodes[position] = node._replace(labels=node.labels ^ {label})
            return find + f"{'REMOVE' if label in node.labels else 'SET'} n:{label}", parameters
        case "create":
            labels = rng.choice([label, label, ""])
            nodes.append(Node(new_id, frozenset(labels), {"id": new_id, key: value}))
            return f"CREATE (n{labels and ':'}{labels} {{id: $new}}) SET n += $properties", parameters
        case "delete":
            del nodes[position]
            relationships[:] = [GONE if node.id in each[:2] else each for each in relationships]
            return find + "DETACH DELETE n", parameters
        case "link":
            relationships.append(Relationship(node.id, other.id, kind, {"id": new_id, key: value}))
            link = f"MATCH (m {{id: $other}}) CREATE (n)-[r:{kind} {{id: $new}}]->(m) SET r += $properties"
            return find + link, parameters
        case change:
            number = rng.choice(live)
            parameters["link"] = relationships[number].properties["id"]
            if change == "unlink":
                relationships[number] = GONE
                return "MATCH ()-[r {id: $link}]->() DELETE r", parameters
            relationships[number].properties[key] = value
            return "MATCH ()-[r {id: $link}]->() SET r += $properties", parameters


def outcomes_under(database, rule, rng, steps, values=(1, 2)):
    """How many transactions were refused, and how many not."""
    outcomes, source = Counter(), random_graph(rng, 5, 9, values=values)
    for number, record in enumerate([*source.node_records, *source.relationship_records]):
        record.properties["id"] = getattr(record, "id", f"r{number}")
    database.write("MATCH (n) DETACH DELETE n")
    store(database, source)
    enforce(database, rule)

    def violations(graph):
        return {frozenset(match.items()) for match in judge(graph, rule).violations}

    def drawn(step):
        after = RecordSource(*copy.deepcopy((source.node_records, source.relationship_records)))
        parts = range(rng.choice((1, 1, 3)))
        return after, [random_change(rng, after, f"new {step}.{part}", values) for part in parts]

    standing = violations(source)
    for step in range(steps):
        # The oracle is quicker than Neo4j, so it first looks for a transaction that makes a difference.
        for _ in range(rng.choice((1, 12))):
            after, statements = drawn(step)
            if (found := violations(after)) != standing:
                break
        added, repaired = found - standing, standing - found
        refused = refusal(database, *statements) is not None
        outcomes[refused] += 1
        if not added or len(repaired) < 2 or influences(rule):
            assert refused == bool(added), (rule_text(rule), statements)
        elif len(statements) == 1 and not refused:
            assert len(repaired) > len(added), (rule_text(rule), statements)
        if not refused:
            source, standing = after, found
    assert len(database.read(violations_query(rule))) == len(standing)
    stop_enforcing(database, rule_id(rule))
    return outcomes


@pytest.mark.parametrize(
    "text",
    [
        "(a:A)-[:R]->(b) WHERE b.p = 1 REQUIRE a.q = 2",
        "(a:A), (b:A) WHERE a.p = b.p REQUIRE a.q = b.q",
        "(a)-[r:S]-(b:B) WHERE r.q IS NOT NULL REQUIRE r.p = a.p",
        "(y)<-[:R]-(c:B)-[]->(z) REQUIRE y.p <= z.p",
        "(a)-[:R]->(b), (a)-->(b) WHERE a.p IS NULL REQUIRE false",
        "(a)-->(a), (b) WHERE a.p = b.q REQUIRE b.p = 1",
        "(a) REQUIRE COUNT { (a)<-[:R]-(:A) } = 1",
        "(a:A) REQUIRE EXISTS { (a)-[r]-()-[:R]->(c) WHERE r.p = 1 OR c.q = 1 }",
        "(a)-[:R|S]->(b:B) REQUIRE a:A|B",
        "(a)-[:R]->(b) REQUIRE COUNT { (a)-[:R]->(b) } = 1",
        "(a) REQUIRE NOT EXISTS { (a)-[*]->(a) }",
        "(a) REQUIRE EXISTS { (a)-[:R|S*0..]->(:B {p: 1}) }",
        "(a:A) REQUIRE EXISTS { (b:B) WHERE b.p = a.q }",
    ],
    ids=range(13),
)
def test_common_shapes(apoc_database, text):
    outcomes = outcomes_under(apoc_database, parse_rule("MATCH " + text), random.Random(text), steps=30)
    assert outcomes[True] and outcomes[False]


@pytest.mark.parametrize(
    "text",
    [
        "(a), (b) WHERE toLower(trim(a.p)) = toLower(trim(b.p)) REQUIRE false",
        "(a:A) REQUIRE a.p IS :: STRING AND a.q =~ '[a-z]+'",
    ],
    ids=["folded key", "type and format"],
)
def test_text(apoc_database, text):
    rule, values = parse_rule("MATCH " + text), ("a", "A", " a", "b", "c", 1)
    outcomes = outcomes_under(apoc_database, rule, random.Random(text), 25, values)
    assert outcomes[True] and outcomes[False]


@pytest.mark.parametrize("seed", range(2))
def test_random_rules_of_the_whole_language(apoc_database, seed):
    rng, values = random.Random(seed), MIXED_VALUES if seed % 2 else (1, 2)
    while True:
        rule = random_rule(rng, 2, 2, values=values, literals=2, whole_language=True)
        if influences(rule) and not why_not_enforceable(rule) and judge(random_graph(rng), rule).violations:
            break
    outcomes_under(apoc_database, rule, rng, 25, values)
