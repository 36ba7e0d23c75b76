"""After every random change, the results kept up to date equal those of a fresh check."""

import random
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.selection import selection_for
from gdbplug.follow import equivalence, majorities, recheck, region_shards, routes, screening
from gdbplug.follow.changes import Changes
from gdbplug.follow.checker import IncrementalChecker
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.shards.bus import ShardBus
from tests.support.oracle import judge
from tests.support.random_rules import MIXED_VALUES, random_rules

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


class PlainGraph:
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
        {finding.identity: finding for finding in result.findings},
    )


def comparable(findings):
    """NaN equals nothing, and the same number may be shown as 1 or as 1.0."""
    return {key: repr(without_accidents(finding)).replace(".0", "") for key, finding in findings.items()}


def without_accidents(finding):
    """Without what depends on the order of the source: the witness, examples, and which shortest cycle."""
    suspects = tuple(replace(each, neighbours=None) for each in finding.suspects)
    finding = replace(finding, witness={}, suspects=suspects)
    return replace(finding, cycle=len(finding.cycle), diagnosis=None) if len(finding.cycle) > 1 else finding


def follow(graph, rules, steps, shard_count=1, deliver=lambda changes: [changes]):
    shards = graph.shards(rules, shard_count)
    results = check(shards, rules).rules
    checker = IncrementalChecker(shards, results, CheckOptions(), room=500)
    kept = {result.name: standing(result) for result in results}
    for step in range(steps):
        for update in (update for part in deliver(graph.change()) for update in checker.update(part)):
            findings = kept[update.rule.name][2]
            for finding in update.gone:
                del findings[finding.identity]
            findings.update((finding.identity, finding) for finding in update.changed)
            kept[update.rule.name] = update.violations, update.finding_count, findings
        for fresh in check(graph.shards(rules), rules).rules:
            (*counts, findings), (*right_counts, right) = kept[fresh.name], standing(fresh)
            assert (counts, comparable(findings)) == (right_counts, comparable(right)), (step, fresh.rule)
        assert sum(shards.shard_sizes) == len(graph.nodes)
    return kept


@pytest.mark.parametrize("seed", range(12))
def test_random_rules(seed):
    rng = random.Random(seed)
    values = ODD_VALUES if seed % 3 == 0 else (1, 1, 1, 2, 3)
    graph, rules = PlainGraph(rng, 9, values), random_rules(rng, 8, values[:5])
    kept = follow(graph, rules, steps=6)
    assert [kept[rule.name][0] for rule in rules] == [
        len(judge(graph.source(), rule).violations) for rule in rules
    ]


@pytest.mark.parametrize("seed", range(12))
def test_random_rules_of_the_whole_language(seed):
    rng = random.Random(seed)
    values = MIXED_VALUES if seed % 2 else (1, 1, 1.0, 2, "a", "A")
    follow(PlainGraph(rng, 12, values), random_rules(rng, 6, values, 3, whole_language=True), steps=6)


COMMON = [
    parse_rule(f"RULE common{number} {text}")
    for number, text in enumerate(
        [
            "MATCH (a:A) REQUIRE COUNT { (a)-[:R]->(:B) } = 1",
            "MATCH (a:B) REQUIRE EXISTS { (a)<-[:R|S]-() }",
            "MATCH (a:A) REQUIRE NOT EXISTS { (a)-[r:S]-()-[:R]->(c) WHERE r.p = c.p }",
            "MATCH (a)-[:R]->(b) REQUIRE b:A|B",
            "MATCH (a)-[:R]->(b) REQUIRE COUNT { (a)-[:R]->(b) } = 1",
            "MATCH (a:A) REQUIRE a.p IS :: INTEGER",
            "MATCH ()-[r:R]->() REQUIRE r.p IS :: INTEGER OR r.p =~ '[a-z]'",
            "MATCH (a:A), (b:A) WHERE toLower(a.p) = toLower(b.p) REQUIRE false",
            "MATCH (a:A) REQUIRE NOT EXISTS { (a)-[*]->(a) }",
            "MATCH (a) REQUIRE EXISTS { (a)-[:R*0..]->(:B) }",
            "MATCH (a)-[:R]->(b) WHERE EXISTS { (b)-[:S]-() } REQUIRE a.p = b.p",
            "MATCH (a:A) REQUIRE EXISTS { (b:B) WHERE b.p = a.q }",
        ]
    )
]
COMMON_VALUES = (1, 1, 1.0, 2, "a", "A", "b")


@pytest.mark.parametrize(("seed", "size"), [(0, 4), (1, 5), (2, 30)])
def test_common_forms(seed, size):
    """On a small graph, each rule holds at times, and far fewer changes then touch it."""
    follow(PlainGraph(random.Random(seed), size, COMMON_VALUES), COMMON, steps=20)


def test_a_change_that_reaches_too_far_is_rechecked_whole(monkeypatch):
    monkeypatch.setattr(routes, "_MOST_LEVELS", 1)
    follow(PlainGraph(random.Random(3), 8, COMMON_VALUES), COMMON[8:10], steps=15)


@pytest.mark.parametrize("seed", range(4))
def test_blame_that_carries_far_in_a_graph_much_larger_than_a_region(seed):
    follow(PlainGraph(random.Random(seed), 40, (1, 1, 1, 2, 2, 3, 4)), FAR_REACHING, steps=12)


def test_relationships_may_arrive_before_their_nodes_or_after():
    rng = random.Random(5)

    def in_parts(changes):
        parts = [Changes(changes.nodes, {}, changes.deleted), Changes({}, changes.relationships), changes]
        return rng.sample(parts[:2], 2) + parts[2:] * (rng.random() < 0.2)

    follow(PlainGraph(rng, 6, (1, 2)), FAR_REACHING[:4] + COMMON[:3], steps=25, deliver=in_parts)


def test_large_regions_are_checked_shard_by_shard(monkeypatch):
    monkeypatch.setattr(region_shards, "_FEWEST_NODES_TO_SHARD", 1)
    follow(PlainGraph(random.Random(7), 15, (1, 1, 2)), FAR_REACHING[3:6], steps=8, shard_count=3)


OVER_GROUPS = [
    parse_rule(f"RULE grouped{number} {text}")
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


class LargeGroups(PlainGraph):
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
@pytest.mark.parametrize(
    "rules", [OVER_GROUPS[:3], OVER_GROUPS[3:5], OVER_GROUPS[5:]], ids=["arrow", "hub", "values"]
)
def test_leaving_out_equivalent_nodes_changes_no_result(rules, seed, monkeypatch):
    kept, left_out = equivalence.GroupReducer.kept, []

    def watched(*arguments):
        entries, reduced = kept(*arguments)
        left_out.append(reduced.left_out.sum())
        return entries, reduced

    monkeypatch.setattr(equivalence.GroupReducer, "kept", watched)
    monkeypatch.setattr(majorities.Majorities, "recount", lambda *_: majorities.Recounted([], [], [], 0))
    monkeypatch.setattr(majorities.HubLeads, "remember", lambda *_: None)
    follow(LargeGroups(random.Random(seed), 90, 40 if seed % 2 else 15), rules, steps=20)
    assert sum(left_out) > 100


class MostlyMajority(LargeGroups):
    """Most changes add a node to the majority of its groups, or take one away."""

    def change(self):
        if self.rng.random() < 0.25:
            return super().change()
        name = f"n{self.rng.randrange(3, self.size + 9)}"
        own = {number: None for number, each in self.relationships.items() if name in each[:2]}
        self.relationships = {key: each for key, each in self.relationships.items() if key not in own}
        if self.nodes.pop(name, None) and self.rng.random() < 0.7:
            return Changes({name: None}, own, {name})
        self.nodes[name] = Node(name, frozenset("A"), {"name": "name0", "p": 1, "q": 1})
        hub, number = self.rng.choice(list(self.nodes)[:3]), max(self.relationships) + 1000
        own[number] = self.relationships[number] = Relationship(name, hub, "R")
        return Changes({name: self.nodes[name]}, own)


@pytest.mark.parametrize("size", [30, 70])
def test_counting_majorities_changes_no_result(size, monkeypatch):
    recount, recounted = majorities.Majorities.recount, []

    def watched(*arguments):
        counted = recount(*arguments)
        recounted.extend(counted.after)
        return counted

    monkeypatch.setattr(majorities.Majorities, "recount", watched)
    follow(MostlyMajority(random.Random(size), size, 20), OVER_GROUPS[3:], steps=30)
    assert len(recounted) > 10


@pytest.mark.parametrize("size", [30, 70])
def test_leaving_a_leading_hub_unread_changes_no_result(size, monkeypatch):
    still_ahead, unread = majorities.HubLeads.still_ahead, []

    def watched(*arguments):
        unread.extend(hubs := still_ahead(*arguments))
        return hubs

    monkeypatch.setattr(majorities.HubLeads, "still_ahead", watched)
    follow(MostlyMajority(random.Random(size), size, 20), OVER_GROUPS[:2], steps=30)
    assert len(unread) > 3


def test_a_hub_that_loses_its_lead_one_neighbour_at_a_time_gets_the_blame():
    graph = PlainGraph(random.Random(0), 2, (1,))
    values = {"hub": 1} | {f"same{n}": 1 for n in range(14)} | {f"other{n}": 2 for n in range(3)}
    graph.nodes = {name: Node(name, frozenset(), {"p": value}) for name, value in values.items()}
    graph.relationships = {
        number: Relationship(name, "hub", "R") for number, name in enumerate(list(values)[1:])
    }
    leaving = iter(range(14))

    def change():
        del graph.relationships[number := next(leaving)]
        return Changes(relationships={number: None})

    graph.change = change
    findings = follow(graph, OVER_GROUPS[:1], steps=14)["grouped0"][2].values()
    assert [finding.suspect_ids for finding in findings] == [["hub"]]


def test_only_rules_that_a_change_may_break_are_checked(monkeypatch):
    forms = ["REQUIRE a.p IS :: INTEGER", "REQUIRE COUNT { (a)-[:R]->(:B) } = 1", "REQUIRE NOT (a)<-[:R]-()"]
    rules = [
        parse_rule(f"RULE {name}{at} MATCH (a:{name}) {it}") for name in "AC" for at, it in enumerate(forms)
    ]
    nodes = [Node(f"n{number}", frozenset("A" if number else "B"), {"p": 1}) for number in range(500)]
    source = RecordSource(nodes, [Relationship(node.id, "n0", "R") for node in nodes[1:]])
    snapshot = replace(load_snapshot(source, selection_for(rules)), relationship_ids=pa.array(range(1, 500)))
    shards = ShardBus(snapshot, np.zeros(500, np.int32), 1)
    checker = IncrementalChecker(shards, check(shards, rules).rules, CheckOptions())
    check_piece, judge, checked, screened = recheck.check_piece, screening.Screen.judge, [], []
    monkeypatch.setattr(
        recheck, "check_piece", lambda *given: checked.append(given[0]) or check_piece(*given)
    )
    monkeypatch.setattr(
        screening.Screen, "judge", lambda *given: screened.append(given[1].name) or judge(*given)
    )

    assert checker.update(Changes({"n7": nodes[7]._replace(properties={"p": 2, "name": "new"})})) == []
    assert (screened, checked) == (["A0"], [])
    [update] = checker.update(Changes(relationships={7: None}))
    assert (screened, update.changed[0].suspect_ids) == (["A0", "A1"], ["n7"])
    assert [each.graph.node_count for each in checked] == [2]


def test_a_reduced_hub_still_outvotes_a_leaf_that_agrees_elsewhere():
    graph = PlainGraph(random.Random(0), 2, (1,))
    values = {"hub": 1, "leaf": 1} | {f"same{n}": 1 for n in range(30)} | {f"other{n}": 2 for n in range(8)}
    graph.nodes = {name: Node(name, frozenset(), {"p": value}) for name, value in values.items()}
    arrows = [(name, "hub") for name in values if name[:4] in ("leaf", "same")]
    arrows += [("leaf", f"other{n}") for n in range(8)]
    graph.relationships = {number: Relationship(*ends, "R") for number, ends in enumerate(arrows)}

    def change():
        graph.nodes["leaf"] = graph.nodes["leaf"]._replace(properties={"p": 2})
        return Changes({"leaf": graph.nodes["leaf"]})

    graph.change = change
    findings = follow(graph, OVER_GROUPS[:1], steps=1)["grouped0"][2].values()
    assert [(finding.suspect_ids, finding.expected) for finding in findings] == [(["leaf"], 1)]


def test_the_work_does_not_grow_with_the_group(monkeypatch):
    check_piece, sizes = recheck.check_piece, []

    def watched(shards, *arguments):
        sizes.append(shards.graph.node_count)
        return check_piece(shards, *arguments)

    monkeypatch.setattr(recheck, "check_piece", watched)
    graph = LargeGroups(random.Random(0), 3000, 10**4)

    def change():
        graph.nodes["n7"] = graph.nodes["n7"]._replace(properties={"name": "name0", "p": 2, "q": 1})
        return Changes({"n7": graph.nodes["n7"]})

    graph.change = change
    graph.nodes = {name: node._replace(labels=frozenset("A")) for name, node in graph.nodes.items()}
    assert all(violations for violations, *_ in follow(graph, OVER_GROUPS, steps=1).values())
    assert max(sizes) < 60


@pytest.mark.parametrize(("shard_count", "fetched"), [(1, 0), (2, 1)])
def test_a_recheck_across_shards_is_traffic_on_the_bus(shard_count, fetched):
    nodes = [Node(name, frozenset(), {"p": 1}) for name in "ab"]
    rules = [parse_rule("MATCH (a)-[:R]->(b) REQUIRE a.p = b.p")]
    snapshot = load_snapshot(RecordSource(nodes, [Relationship("a", "b", "R")]), selection_for(rules))
    shards = ShardBus(snapshot, np.array([0, shard_count - 1], np.int32), shard_count)
    checker = IncrementalChecker(shards, check(shards, rules).rules, CheckOptions())
    assert shards.traffic()["nodes_fetched"] == 0
    assert checker.update(Changes({node.id: node._replace(properties={"p": 2}) for node in nodes})) == []
    assert shards.traffic()["nodes_fetched"] == fetched
