import json
import random
from dataclasses import replace

import pytest

from gdbplug.formats.detection import open_graph
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.mining.mine import mine
from gdbplug.mining.options import MiningOptions
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.reasoning.implication import RuleIndex, cover
from gdbplug.rules.syntax.parser import parse_rule
from tests.mining.brute_force import brute_force_rules
from tests.support.graphs import graph, random_graph, sharded
from tests.support.oracle import judge, matches_of


def everything(source, shards=1, threads=1, **options):
    return mine(sharded(source, shards, threads=threads), MiningOptions(min_confidence=1, top=0, **options))


def assert_sound(source, result):
    assert result.complete
    matches = {}
    for mined in result.rules:
        pattern = mined.rule.pattern
        if pattern not in matches:
            matches[pattern] = matches_of(source, pattern)
        verdict = judge(source, mined.rule, matches[pattern])
        assert not verdict.violations, mined.text
        assert verdict.support == mined.support, mined.text
        assert mined.rule.negative or mined.support >= result.min_support, mined.text


def assert_implies(result, rules):
    index = RuleIndex(mined.rule for mined in result.rules)
    assert [rule for rule in rules if not index.implies(rule)] == []


def case(seed):
    rng = random.Random(seed)
    max_nodes = (2, 3, 3, 3, 4)[seed % 5]
    source = random_graph(
        rng,
        nodes=rng.randint(6, 10),
        relationships=rng.randint(8, 11 if max_nodes == 4 else 16),
        labels=rng.choice(["A", "AB", "AB"]),
        types=rng.choice(["R", "RS"]),
        keys=rng.choice(["p", "pq"]) if max_nodes < 4 else "p",
        values=rng.choice([(1, 2), (1, 1.0, True), ("a", "b", "b", float("nan"))]),
        directed=seed % 3 > 0,
    )
    if seed % 4:
        plain = [record._replace(properties={}) for record in source.relationship_records]
        source = replace(source, relationship_records=plain)
    return source, {"max_nodes": max_nodes, "min_support": rng.choice((2, 3, 3)) + (not source.directed)}


@pytest.mark.parametrize("seed", range(30))
def test_rules_hold_and_imply_those_of_brute_force(seed):
    source, options = case(seed)
    result = everything(source, 1 + seed % 4, 1 + seed % 2, **options)
    assert_sound(source, result)
    assert_implies(result, brute_force_rules(source, **options))


@pytest.mark.parametrize("max_premises", [0, 1, 3])
def test_other_numbers_of_premises(max_premises):
    source = random_graph(random.Random(5), nodes=24, relationships=8, labels="A", types="R", keys="pqrs")
    source = replace(
        source, relationship_records=[each._replace(properties={}) for each in source.relationship_records]
    )
    options = {"max_nodes": 2, "min_support": 2, "max_premises": max_premises}
    result = everything(source, 3, **options)
    assert_sound(source, result)
    assert_implies(result, brute_force_rules(source, **options))
    assert max(len(mined.rule.premises) for mined in result.rules) <= max_premises


@pytest.mark.parametrize("seed", [1, 2, 8])
def test_the_result_is_a_cover_and_the_same_on_any_shards(seed):
    source, options = case(seed)
    result = everything(source, **options)
    assert result.rules
    assert result == everything(source, 5, 2, **options)
    rules = [mined.rule for mined in result.rules]
    assert not cover(rules).dropped
    assert len({mined.name for mined in result.rules}) == len(rules)
    assert len({(rule.pattern, rule.premises) for rule in rules}) == len(rules)
    assert [rule_id(parse_rule(mined.text)) for mined in result.rules] == [mined.id for mined in result.rules]


def test_negative_rules_keys_and_wildcards():
    people = {f"p{i}": ("Person", {"code": i, "adult": i < 4, "kind": "alive"}) for i in range(8)}
    pets = {f"d{i}": ("Dog", {"kind": "alive"}) for i in range(4)}
    links = [(f"p{i}", "PARENT_OF", f"p{i + 4}") for i in range(4)] + [("p0", "PARENT_OF", "p1")]
    result = everything(graph(people | pets, links), min_support=3)
    expected = [
        "MATCH (a:Person)-[:PARENT_OF]->(b:Person)-[:PARENT_OF]->(a) REQUIRE false",
        "MATCH (a:Person)-[:PARENT_OF]->(a) REQUIRE false",
        "MATCH (a:Person), (b:Person) WHERE a.code = b.code REQUIRE false",
        "MATCH (a) REQUIRE a.kind = 'alive'",
        "MATCH (a:Person)-[:PARENT_OF]->(b:Person) REQUIRE a.adult = true",
    ]
    assert {rule_id(parse_rule(text)) for text in expected} <= {mined.id for mined in result.rules}


def test_stars_round_hubs_are_not_listed():
    """Each of the three hubs is in 400 million matches of the star."""
    nodes = [Node(f"h{hub}", frozenset(["Hub"])) for hub in range(3)]
    nodes += [Node(str(i), frozenset(["Leaf"]), {"zone": i % 3, "noise": i % 7}) for i in range(60_000)]
    links = [Relationship(str(i), f"h{i % 3}", "AT") for i in range(60_000)]
    result = everything(RecordSource(nodes, links), 2, min_support=3, memory_budget=2**29)
    star = parse_rule("MATCH (a:Leaf)-[:AT]->(h:Hub)<-[:AT]-(b:Leaf) REQUIRE a.zone = b.zone")
    assert result.complete
    assert {mined.id: mined.support for mined in result.rules}[rule_id(star)] == 3


def _records(path):
    loaded = load_snapshot(open_graph(path))
    catalog, everyone = loaded.catalog, range(loaded.node_count)
    columns = {key: loaded.values.decode(loaded.node_codes(key)) for key in catalog.node_properties}
    nodes = [
        Node(
            str(node),
            catalog.label_sets[loaded.label_codes[node]],
            {key: column[node] for key, column in columns.items() if column[node] is not None},
        )
        for node in everyone
    ]
    links = zip(loaded.sources, loaded.targets, loaded.type_codes, strict=True)
    return RecordSource(
        nodes, [Relationship(str(u), str(v), catalog.types[code]) for u, v, code in links], directed=False
    )


def _reference_rule(listed):
    def side(term):
        return repr(term["const"]) if "const" in term else f"v{term['vertex']}.`{term['attr']}`"

    def literals(pairs):
        return " AND ".join(
            " = ".join(map(side, sorted(pair, key=lambda term: "const" in term))) for pair in pairs
        )

    parts = [f"(v{vertex['id']}:`{vertex['label']}`)" for vertex in listed["vertices"]]
    parts += [f"(v{edge['u']})-[:`{edge['label']}`]-(v{edge['v']})" for edge in listed["edges"]]
    where = f"WHERE {literals(listed['premises'])}" if listed["premises"] else ""
    return parse_rule(f"MATCH {', '.join(parts)} {where} REQUIRE {literals(listed['conclusions'])}")


@pytest.mark.parametrize("number", range(8))
def test_desbordante_mining_cases(data_dir, number):
    folder = data_dir / "desbordante"
    reference = json.loads((folder / "expected.json").read_text())["mining"][number]
    source = _records(folder / reference["graph"])
    result = everything(source, 2, max_nodes=reference["k"], min_support=reference["sigma"])
    assert_sound(source, result)
    assert_implies(result, map(_reference_rule, reference["definition_rules"]))
