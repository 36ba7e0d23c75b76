"""Rules with far more matches than could be listed. Under these budgets they finish only by counting."""

from math import perm

import pytest

from gdbplug.checking import check as checking
from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions, Engine
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import graph, sharded

LEAVES = 30_000
ODD = 3
UNCOUNTABLE = "RULE slow MATCH (a:L), (b:L), (c:L) WHERE a.n < b.n AND b.n < c.n REQUIRE a.v = c.v"


@pytest.fixture(scope="module")
def shards():
    leaves = {f"l{n}": ("L", {"n": n, "v": int(n >= LEAVES - ODD), "g": n % 10}) for n in range(LEAVES)}
    source = graph({"hub": ("H", {}), **leaves}, [(leaf, "AT", "hub") for leaf in leaves])
    return sharded(source, 2, isolated=False)


def checked(shards, *texts, **options):
    return check(shards, list(map(parse_rule, texts)), CheckOptions(**{"time_budget": 60, **options})).rules


@pytest.mark.parametrize("leaves", [2, 3, 5])
def test_stars_are_counted_exactly_even_beyond_64_bits(shards, leaves):
    arms = ", ".join(f"(x{number}:L)-[:AT]->(h)" for number in range(leaves))
    (result,) = checked(shards, f"MATCH {arms} REQUIRE x0.v = x1.v")
    assert result.matches == perm(LEAVES, leaves)
    assert result.violations == 2 * ODD * (LEAVES - ODD) * perm(LEAVES - 2, leaves - 2)
    (finding,) = result.findings
    assert (finding.violations, len(finding.suspects), finding.expected) == (result.violations, ODD, 0)


def test_rustworkx_counts_a_star_too(shards):
    rule = "MATCH (a:L)-[:AT]->(h)<-[:AT]-(b:L) REQUIRE a.v = b.v"
    assert checked(shards, rule, engine=Engine.RUSTWORKX) == checked(shards, rule)


@pytest.mark.parametrize(
    ("premise", "matches", "violations"),
    [
        ("a.g = b.g", LEAVES * (LEAVES // 10 - 1), 2 * ODD * (LEAVES // 10 - 1)),
        ("a.n < b.n", perm(LEAVES, 2) // 2, ODD * (LEAVES - ODD)),
        ("a.n <> b.n", perm(LEAVES, 2), 2 * ODD * (LEAVES - ODD)),
    ],
)
def test_dependencies_are_counted(shards, premise, matches, violations):
    (result,) = checked(shards, f"MATCH (a:L), (b:L) WHERE {premise} REQUIRE a.v = b.v")
    assert (result.matches, result.violations) == (matches, violations)


def test_a_rule_past_its_budget_is_unfinished_and_spares_the_others_on_its_pattern(shards):
    quick = "MATCH (a:L), (b:L), (c:L) WHERE a.n = 0 AND b.n = 1 AND c.n = 2 REQUIRE a.v = c.v"
    slow, other = checked(shards, UNCOUNTABLE, quick, time_budget=1)
    assert (slow.outcome, slow.holds, slow.confidence, slow.findings) == ("unfinished", False, None, ())
    assert (other.outcome, other.matches) == ("holds", 1)


def test_a_part_too_large_to_hold_is_unfinished(shards, monkeypatch):
    monkeypatch.setattr(checking, "MOST_ROWS", 1)
    (result,) = checked(shards, "MATCH (a:L)-[:AT]->(h)<-[:AT]-(b:L), (c:L) REQUIRE a.v = c.v")
    assert "matches to hold at once" in result.stopped_by


def test_an_arm_too_large_to_hold_streams_past_the_others(monkeypatch):
    people = {f"p{number}": ("P", {"v": int(number == 7)}) for number in range(12)}
    source = graph(
        {"h": ("H", {}), "k": ("K", {}), **people}, [(it, "AT", hub) for it in people for hub in "hk"]
    )
    rule = "MATCH (a)-[:AT]->(h:H)<-[:AT]-(b)-[:AT]->(k:K)<-[:AT]-(c), (d)-[:AT]->(h) REQUIRE a.v = b.v"
    (held,) = checked(sharded(source), rule)
    monkeypatch.setattr(checking, "MOST_ROWS", 1)
    monkeypatch.setattr("gdbplug.matching.grouping.CHUNK_ROWS", 10)
    (streamed,) = checked(sharded(source), rule)
    assert (held.matches, held.violations) == (perm(12, 4), 2 * perm(11, 3))
    assert (streamed.outcome, streamed.matches, streamed.violations) == (
        "violated",
        held.matches,
        held.violations,
    )
    assert streamed.support == held.support == 1


def test_violations_with_too_many_causes_are_still_counted(monkeypatch):
    monkeypatch.setattr(checking, "MOST_ROWS", 1)
    names = "abcdefg"
    clique = graph(dict.fromkeys(names, ("N", {})), [(u, "R", v) for u in names for v in names if u < v])
    (result,) = checked(sharded(clique, 2), "MATCH (a)--(b)--(c)--(a) REQUIRE false")
    assert (result.outcome, result.violations, result.findings) == ("violated", perm(7, 3), ())
    assert "only counted" in result.warnings[0]


def test_many_parallel_relationships_are_not_tried_one_by_one():
    source = graph({"a": ("A", {}), "b": ("B", {})}, [("a", "R", "b")] * 500 + [("a", "S", "b")] * 2)
    wanted = "MATCH " + ", ".join(["(a)-[:R]->(b)"] * 6 + ["(a)-[]-(b)"] + ["(a)-[:S]->(b)"] * 2)
    enough, too_few = checked(
        sharded(source), f"{wanted} REQUIRE false", f"{wanted}, (b)-[:S]-(a) REQUIRE false"
    )
    assert (enough.violations, too_few.violations) == (1, 0)
