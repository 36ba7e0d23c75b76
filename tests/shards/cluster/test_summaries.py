"""What a check sends in place of neighbourhoods: derived columns, and the counts of a hub's arms."""

import random
from unittest.mock import patch

import pytest

from gdbplug.checking import arm_counts, shard_work
from gdbplug.checking.check import check
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.shards.cluster.bus import ClusterBus
from tests.checking.test_against_oracle import assert_true_to_the_oracle
from tests.checking.test_derived import SUBQUERIES
from tests.support.cluster import InlineCluster, loaded
from tests.support.graphs import graph, random_graph, sharded
from tests.support.random_rules import WHOLE_LANGUAGE_VALUES, random_rules

ARMS = ["(a)-[r:R]->(h)<-[s:R]-(b)", "(a)-[r]-(h:A)-[s]-(b)", "(a:A)-[r:R]->(h)-[s:R|S]->(b)"]
ON_ARMS = [
    "REQUIRE a.p = b.p",
    "REQUIRE false",
    "WHERE a.q = b.q REQUIRE a.p <> b.p",
    "WHERE a.p IS NOT NULL REQUIRE a.p <= b.q AND b.p = h.p",
    "WHERE a.p <> b.p REQUIRE r.p = s.p",
    "WHERE COUNT { (a)--(h) } = 1 REQUIRE abs(a.p) = abs(b.q) AND COUNT { (b)-->() } < 3",
]


def checked_both_ways(source, rules, seed):
    found = check(loaded(InlineCluster(2 + seed % 2), source, 2 + seed % 3, seed), rules)
    assert found.to_json() == check(sharded(source, isolated=False), rules).to_json()
    return found.rules


@pytest.mark.parametrize("seed", range(6))
def test_arms_that_meet_as_counts_give_the_true_violations(seed, monkeypatch):
    monkeypatch.setattr(arm_counts, "FEWEST_ROWS_PER_COUNT", 0)
    source = random_graph(
        random.Random(seed), 7, 36, values=(1, 1.0, 2, "a", float("nan")), directed=seed > 0
    )
    rules = [parse_rule(f"MATCH {ARMS[seed % 3]} {text}") for text in ON_ARMS]

    with patch.object(arm_counts, "elsewhere", wraps=arm_counts.elsewhere) as met:
        for result in checked_both_ways(source, rules, seed):
            assert_true_to_the_oracle(source, result)
    assert met.called


@pytest.mark.parametrize(("key", "pulls_rows"), [("zone", False), ("name", True)])
def test_a_hubs_leaves_stay_with_their_shards_unless_their_values_all_differ(key, pulls_rows):
    people = {f"p{at}": ("Person", {"zone": at == 7, "name": at}) for at in range(90)}
    source = graph(people | {"c": ("City", {})}, [(person, "IN", "c") for person in people])
    rule = parse_rule(f"MATCH (a:Person)-[:IN]->(:City)<-[:IN]-(b:Person) REQUIRE a.{key} = b.{key}")
    sent, arms = [], shard_work._arms_by_hubs

    def noting(job, piece):
        sent.append(piece.graph.node_count)
        return arms(job, piece)

    with patch.object(shard_work, "_arms_by_hubs", noting):
        (result,) = check(loaded(InlineCluster(3), source, 3), [rule]).rules

    assert result.violations == (90 * 89 if pulls_rows else 2 * 89)
    assert max(sent) == (91 if pulls_rows else 0)


@pytest.mark.parametrize("seed", range(6))
def test_the_whole_language_is_evaluated_on_the_shards(seed):
    rng, values = random.Random(seed), WHOLE_LANGUAGE_VALUES[seed % len(WHOLE_LANGUAGE_VALUES)]
    source = random_graph(rng, 6, 14, values=values)
    rules = random_rules(rng, 6, values, most_nodes=3, whole_language=True)
    rules += [parse_rule(f"MATCH (a)-[:R]->(b) REQUIRE {text}") for text in SUBQUERIES[seed::6]]
    # The coordinator tests this one itself, to find a witness among the rows of the two arms.
    rules.append(parse_rule("MATCH (a)-->(h)<--(b) REQUIRE COUNT { (a)--(b) } = 7"))

    for result in checked_both_ways(source, rules, seed):
        assert_true_to_the_oracle(source, result)


def test_the_coordinator_gets_only_the_relationships_at_its_findings():
    ring = [(f"n{at}", "R", f"n{(at + 1) % 40}", {"p": at}) for at in range(40)]
    source = graph({f"n{at}": ("A", {"p": at}) for at in range(40)}, [*ring, ring[0]])
    texts = [
        "(a:A) REQUIRE COUNT { (a)-[:R]->() } = 1",
        "(a)-[:R]->(b) REQUIRE COUNT { (a)-[:R]->(b) } = 1",
        "()-[r:R]->() REQUIRE abs(r.p) > 0",
    ]
    held, gather = [], ClusterBus.gather

    def noting(*arguments):
        held.append((piece := gather(*arguments)).graph.relationship_count)
        return piece

    with patch.object(ClusterBus, "gather", noting):
        results = checked_both_ways(source, [parse_rule(f"MATCH {text}") for text in texts], 0)

    assert all(result.finding_count == 1 for result in results)
    assert held == [2, 2, 2]
