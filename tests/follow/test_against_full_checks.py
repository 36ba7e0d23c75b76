"""After every random change, the results kept up to date equal those of a fresh check."""

import random
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.selection import selection_for
from gdbplug.follow import comparing, piece, twins
from gdbplug.follow.changes import Changes
from gdbplug.follow.checker import IncrementalChecker, identity
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.shards.bus import ShardBus
from tests.support.oracle import judge
from tests.support.random_rules import random_rules

# Shapes in which blame carries far, which random rules reach too rarely.
FAR_REACHING = [
    parse_rule(f"RULE far{number} {text}")
    for number, text in enumerate(
        [
            "MATCH (a)-[:R]->(b) REQUIRE a.p = b.p",
            "MATCH (a)-[]-(b) REQUIRE a.p = b.q",
            "MATCH (a)-[r]->(b) REQUIRE r.p = b.p",
            "MATCH (a)-[:R]->(h)<-[:R]-(b) REQUIRE a.p = b.p",
            "MATCH (a)-[:R]->(h)-[:S]->(b) REQUIRE a.p <= b.p",
            "MATCH (a:A), (b:A) WHERE a.p = b.p REQUIRE a.q = b.q",
            "MATCH (a:A), (b:B) WHERE a.p = b.q AND a.q = b.p REQUIRE false",
            "MATCH (a)-[:R]->(x), (b)-[:R]->(y) WHERE x.q = y.q REQUIRE a.p = b.p",
            "MATCH (a)-[]->(b) WHERE a.p = 1 REQUIRE false",
        ]
    )
]
ODD_VALUES = (1, 1.0, 2.5, "1", True, float("nan"), [1, 2], [1.0, float("nan")], "x" * 300, "x" * 299 + "y")


class Model:
    """A graph as plain records, with ids that are reused as Neo4j's are."""

    def __init__(self, rng, size, values):
        self.rng, self.size, self.values = rng, size, values
        self.nodes = {f"n{number}": self.node(f"n{number}") for number in range(size)}
        self.relationships = {number: self.relationship() for number in range(int(size * 1.3))}

    def properties(self, keys):
        return {key: self.rng.choice(self.values) for key in keys if self.rng.random() < 0.9}

    def node(self, name):
        return Node(name, frozenset(self.rng.choice(["", "A", "A", "B", "AB"])), self.properties("pq"))

    def relationship(self):
        return Relationship(
            *self.rng.choices(list(self.nodes), k=2), self.rng.choice("RRS"), self.properties("pq")
        )

    def change(self):
        rng, nodes, relationships, deleted = self.rng, set(), set(), set()
        for _ in range(rng.choice([1, 1, 1, 2, 5])):
            name, number = f"n{rng.randrange(self.size + 3)}", rng.randrange(int(self.size * 1.6))
            action = rng.choice(
                ["set", "set", "set", "relabel", "rename", "delete", "link", "link", "unlink"]
            )
            if action == "link":
                self.relationships[number] = self.relationship()
            elif action == "unlink":
                self.relationships.pop(number, None)
            elif name not in self.nodes or action == "relabel":
                self.nodes[name] = self.node(name)
            elif action == "delete" and len(self.nodes) > 2:
                del self.nodes[name]
                deleted.add(name)
                attached = {key for key, it in self.relationships.items() if name in it[:2]}
                self.relationships = {
                    key: it for key, it in self.relationships.items() if key not in attached
                }
                relationships |= attached
            else:
                key = "name" if action == "rename" else rng.choice("pq")
                new = {"name": f"name{rng.randrange(9)}"} if action == "rename" else self.properties(key)
                kept = {other: value for other, value in self.nodes[name].properties.items() if other != key}
                self.nodes[name] = self.nodes[name]._replace(properties=kept | new)
            relationships.add(number) if "link" in action else nodes.add(name)
        return Changes(
            {name: self.nodes.get(name) for name in sorted(nodes)},
            {number: self.relationships.get(number) for number in sorted(relationships)},
            deleted,
        )

    def source(self):
        return RecordSource(list(self.nodes.values()), list(self.relationships.values()))

    def shards(self, rules, count=1):
        graph = load_snapshot(self.source(), selection_for(rules))
        graph = replace(graph, relationship_ids=pa.array(list(self.relationships), pa.int64()))
        return ShardBus(graph, np.arange(graph.node_count, dtype=np.int32) % count, count, threads=count)


def standing(result):
    return (
        result.violations,
        result.finding_count,
        {identity(finding): finding for finding in result.findings},
    )


def comparable(findings):
    """NaN equals nothing, and the same number may be shown as 1 or as 1.0."""
    return {key: repr(replace(finding, witness={})).replace(".0", "") for key, finding in findings.items()}


def follow(model, rules, steps, shard_count=1, deliver=lambda changes: [changes]):
    shards = model.shards(rules, shard_count)
    results = check(shards, rules).rules
    checker = IncrementalChecker(shards, results, CheckOptions(), room=500)
    kept = {result.name: standing(result) for result in results}
    for step in range(steps):
        for update in (update for part in deliver(model.change()) for update in checker.update(part)):
            findings = kept[update.rule.name][2]
            for finding in update.gone:
                del findings[identity(finding)]
            findings.update((identity(finding), finding) for finding in update.changed)
            kept[update.rule.name] = update.violations, update.finding_count, findings
        for fresh in check(model.shards(rules), rules).rules:
            (*counts, findings), (*right_counts, right) = kept[fresh.name], standing(fresh)
            assert (counts, comparable(findings)) == (right_counts, comparable(right)), (step, fresh.rule)
        assert sum(checker.placer.shard_sizes) == len(model.nodes)
    return kept


@pytest.mark.parametrize("seed", range(12))
def test_random_rules(seed):
    rng = random.Random(seed)
    values = ODD_VALUES if seed % 3 == 0 else (1, 1, 1, 2, 3)
    model, rules = Model(rng, 9, values), random_rules(rng, 8, values[:5])
    kept = follow(model, rules, steps=6)
    assert [kept[rule.name][0] for rule in rules] == [
        len(judge(model.source(), rule).violations) for rule in rules
    ]


@pytest.mark.parametrize("seed", range(4))
def test_blame_that_carries_far_in_a_graph_much_larger_than_a_region(seed):
    follow(Model(random.Random(seed), 40, (1, 1, 1, 2, 2, 3, 4)), FAR_REACHING, steps=12)


def test_relationships_may_arrive_before_their_nodes_or_after():
    rng = random.Random(5)

    def in_parts(changes):
        parts = [Changes(changes.nodes, {}, changes.deleted), Changes({}, changes.relationships), changes]
        return rng.sample(parts[:2], 2) + parts[2:] * (rng.random() < 0.2)

    follow(Model(rng, 6, (1, 2)), FAR_REACHING[:4], steps=25, deliver=in_parts)


def test_large_regions_are_checked_shard_by_shard(monkeypatch):
    monkeypatch.setattr(piece, "_FEWEST_NODES_TO_SHARD", 1)
    follow(Model(random.Random(7), 15, (1, 1, 2)), FAR_REACHING[3:6], steps=8, shard_count=3)


CROWDED = [
    parse_rule(f"RULE crowded{number} {text}")
    for number, text in enumerate(
        [
            "MATCH (a)-[:R]->(h) REQUIRE a.p = h.p",
            "MATCH (a:A)-[]->(h) WHERE a.q = 1 REQUIRE a.p <= h.p AND h.q = 1",
            "MATCH (a)-[:R]->(h) WHERE a.p <> h.p REQUIRE false",
            "MATCH (a:A)-[:R]->(h)<-[:R]-(b:A) REQUIRE a.p = b.p",
            "MATCH (a)-[]->(h)<-[]-(b) WHERE a.q = 1 AND b.q = 1 AND h.q = 1 REQUIRE a.p = b.p",
            "MATCH (a:A), (b:A) WHERE a.q = b.q REQUIRE a.p = b.p",
            "MATCH (a), (b) WHERE a.name = b.name REQUIRE a.p = b.p AND b.q = a.q",
        ]
    )
]


class Crowds(Model):
    """Most nodes are alike, and point at one of three hubs."""

    def __init__(self, rng, size, ones):
        super().__init__(rng, size, ones)
        self.relationships = {
            number: Relationship(f"n{number}", f"n{number % 3}", "R") for number in range(3, size)
        } | {size + number: self.relationship() for number in range(5)}

    def properties(self, keys):
        drawn = {key: self.rng.choice([1] * self.values + [2, 3, None]) for key in keys}
        return {key: value for key, value in drawn.items() if value is not None}

    def node(self, name):
        labels = self.rng.choice(["A"] * 12 + ["AB", ""])
        return Node(name, frozenset(labels), {"name": "name0", **self.properties("pq")})

    def relationship(self):
        names = list(self.nodes)
        start = self.rng.choice(names if self.rng.random() < 0.1 else names[3:])
        return Relationship(start, self.rng.choice(names[:3] if self.rng.random() < 0.95 else names), "R")

    def change(self):
        if self.rng.random() < 0.75:
            return super().change()
        hub = self.nodes[self.rng.choice(list(self.nodes)[:3])]
        self.nodes[hub.id] = hub._replace(properties={"p": self.rng.choice([1, 1, 2]), "q": 1})
        return Changes({hub.id: self.nodes[hub.id]})


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rules", [CROWDED[:3], CROWDED[3:5], CROWDED[5:]], ids=["arrow", "hub", "values"])
def test_leaving_out_twins_changes_no_result(rules, seed, monkeypatch):
    kept, left_out = twins.Thinner.kept, []

    def watched(*arguments):
        entries, thinned = kept(*arguments)
        left_out.append(thinned.left_out.sum())
        return entries, thinned

    monkeypatch.setattr(twins.Thinner, "kept", watched)
    follow(Crowds(random.Random(seed), 90, 40 if seed % 2 else 15), rules, steps=20)
    assert sum(left_out) > 100


def test_a_thinned_hub_still_outvotes_a_leaf_that_agrees_elsewhere():
    model = Model(random.Random(0), 2, (1,))
    values = {"hub": 1, "leaf": 1} | {f"twin{n}": 1 for n in range(30)} | {f"other{n}": 2 for n in range(8)}
    model.nodes = {name: Node(name, frozenset(), {"p": value}) for name, value in values.items()}
    arrows = [(name, "hub") for name in values if name[:4] in ("leaf", "twin")]
    arrows += [("leaf", f"other{n}") for n in range(8)]
    model.relationships = {number: Relationship(*ends, "R") for number, ends in enumerate(arrows)}

    def change():
        model.nodes["leaf"] = model.nodes["leaf"]._replace(properties={"p": 2})
        return Changes({"leaf": model.nodes["leaf"]})

    model.change = change
    findings = follow(model, CROWDED[:1], steps=1)["crowded0"][2].values()
    assert [(finding.suspect_ids, finding.expected) for finding in findings] == [(["leaf"], 1)]


def test_the_work_does_not_grow_with_the_crowd(monkeypatch):
    check_piece, sizes = comparing.check_piece, []

    def watched(shards, *arguments):
        sizes.append(shards.graph.node_count)
        return check_piece(shards, *arguments)

    monkeypatch.setattr(comparing, "check_piece", watched)
    model = Crowds(random.Random(0), 3000, 10**4)

    def change():
        model.nodes["n7"] = model.nodes["n7"]._replace(properties={"name": "name0", "p": 2, "q": 1})
        return Changes({"n7": model.nodes["n7"]})

    model.change = change
    model.nodes = {name: node._replace(labels=frozenset("A")) for name, node in model.nodes.items()}
    assert all(violations for violations, *_ in follow(model, CROWDED, steps=1).values())
    assert max(sizes) < 60
