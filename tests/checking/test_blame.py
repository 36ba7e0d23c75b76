"""Who is named, and what is expected of them."""

import pytest

from gdbplug.checking.check import check
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import graph, sharded

LEAF_AND_HUB = "MATCH (l:Leaf)-[:AT]->(h:Hub) REQUIRE l.v = h.v"
DEPENDENCY = "MATCH (a:Leaf), (b:Leaf) WHERE a.g = b.g REQUIRE a.v = b.v"
SIBLINGS = "MATCH (a:Leaf)-[:AT]->(h:Hub)<-[:AT]-(b:Leaf) REQUIRE a.v = b.v"
JOINED_BY_VALUE = "MATCH (l:Leaf), (h:Hub) WHERE l.g = h.g REQUIRE l.v = h.v"


def star(hub, leaves):
    """One character for each value; a dot is a missing one."""
    values = {"hub": hub, **{f"l{number}": value for number, value in enumerate(leaves)}}
    nodes = {
        name: ("Hub" if name == "hub" else "Leaf", {"g": 1} | ({} if value == "." else {"v": value}))
        for name, value in values.items()
    }
    return graph(nodes, [(name, "AT", "hub") for name in values if name != "hub"])


def findings(source, text):
    return check(sharded(source, 3), [parse_rule(text)]).rules[0].findings


def blamed(source, text):
    return [(" ".join(it.suspect_ids), it.expected, it.violations) for it in findings(source, text)]


@pytest.mark.parametrize("rule", [LEAF_AND_HUB, JOINED_BY_VALUE])
@pytest.mark.parametrize(
    ("hub", "leaves", "expected"),
    [
        ("a", "aab", [("l2", "a", 1)]),
        ("a", "ab", [("l1", "a", 1)]),
        ("a", "aaabb", [("l3", "a", 1), ("l4", "a", 1)]),
        ("x", "aa", [("hub", "a", 2)]),
        ("x", "aaax", [("hub", "a", 3)]),
        ("x", "aaab", [("hub", "a", 4)]),
        (".", "aab", [("hub", "a", 3)]),
        ("a", "...", [("l0", "a", 1), ("l1", "a", 1), ("l2", "a", 1)]),
    ],
)
def test_the_hub_is_blamed_only_if_its_leaves_agree_against_it(rule, hub, leaves, expected):
    assert blamed(star(hub, leaves), rule) == expected


def test_a_tie_goes_to_the_end_of_the_arrow_or_else_to_both():
    (pointed,) = findings(star("a", "b"), LEAF_AND_HUB)
    assert (pointed.suspect_ids, pointed.tied) == (["hub"], True)
    assert pointed.sentence == "Hub hub has v 'a'; expected 'b', unless the other side is wrong."
    assert blamed(star("a", "b"), "MATCH (x)-[:AT]-(y) REQUIRE x.v = y.v") == [("hub l0", None, 2)]


@pytest.mark.parametrize("rule", [DEPENDENCY, SIBLINGS])
@pytest.mark.parametrize(
    ("leaves", "expected"),
    [
        ("aaab", ("l3", "a", 6)),
        ("aabc", ("l2 l3", "a", 10)),
        ("a..", ("l1 l2", "a", 6)),
        ("ab", ("l0 l1", None, 2)),
        ("aabbc", ("l4", None, 16)),
    ],
)
def test_a_group_blames_its_minority(rule, leaves, expected):
    assert blamed(star("h", leaves), rule) == [expected]


def test_a_group_keeps_its_identity_when_its_minority_changes():
    (before,), (after,) = findings(star("h", "aaab"), DEPENDENCY), findings(star("h", "caaaa"), DEPENDENCY)
    assert (before.key, before.cause_nodes, before.cause_values) == (after.key, (), (("g", 1),))
    assert after.sentence == "Where g is 1: Leaf l0 has v 'c'; expected 'a'."


def test_members_in_no_violation_still_outvote_the_wrong_ones():
    nodes = {f"l{number}": ("Leaf", {"v": value}) for number, value in enumerate("aaaaabbb")}
    nodes |= {"h0": ("Hub", {"v": "a"}), "h1": ("Hub", {"v": "a"})}
    assert blamed(graph(nodes), "MATCH (l:Leaf), (h:Hub) REQUIRE l.v = h.v") == [("l5 l6 l7", "a", 6)]


def test_the_far_end_of_a_path_is_one_finding_however_many_ways_lead_to_it():
    nodes = {name: (name[0].upper(), {"v": "a"}) for name in ("c0", "c1", "c2", "r0", "r1")} | {
        "k": ("K", {"v": "x"})
    }
    links = [("c0", "IN", "r0"), ("c1", "IN", "r0"), ("c2", "IN", "r1"), ("r0", "IN", "k"), ("r1", "IN", "k")]
    rule = "MATCH (c:C)-[:IN]->(r:R)-[:IN]->(k:K) REQUIRE c.v = k.v"
    assert blamed(graph(nodes, links), rule) == [("k", "a", 3)]


def test_other_comparisons_blame_the_one_behind_most_failures():
    assert blamed(star("a", "xyz"), "MATCH (l:Leaf)-[:AT]->(h) REQUIRE l.v <= h.v") == [("hub", None, 3)]
    assert blamed(star("m", "abz"), "MATCH (l:Leaf)-[:AT]->(h) REQUIRE l.v <= h.v") == [("l2", None, 1)]
    assert blamed(star("h", "abca"), "MATCH (a:Leaf), (b:Leaf) REQUIRE a.v <> b.v") == [("l0 l3", None, 2)]


def test_each_conclusion_has_its_own_findings_unless_it_mirrors_another():
    source = star("a", "ab")
    both = findings(source, "MATCH (l:Leaf)-[:AT]->(h) REQUIRE l.v = 'a' AND h.w IS NOT NULL")
    assert [it.sentence for it in both] == ["Hub hub has no w.", "Leaf l1 has v 'b'; expected 'a'."]
    assert [it.kind for it in both] == ["missing", "different"]
    assert blamed(source, "MATCH (a:Leaf), (b:Leaf) REQUIRE a.v = 'a' AND b.v = 'a'") == [("l1", "a", 1)]


def test_negative_rules_fold_symmetric_matches():
    source = graph(
        {name: ("P", {}) for name in "abc"}, [("a", "OF", "b"), ("b", "OF", "a"), ("a", "OF", "c")]
    )
    assert blamed(source, "MATCH (x)-[:OF]->(y)-[:OF]->(x) REQUIRE false") == [("a b", None, 2)]
    assert blamed(source, "MATCH (y)<-[:OF]-(x)-[:OF]->(z) REQUIRE false") == [("a", None, 2)]


def test_a_relationship_is_named_by_its_ends():
    nodes = {"o": ("Order", {}), "p": ("Product", {"price": 2.0})}
    source = graph(nodes, [("o", "HAS", "p", {"price": price}) for price in (2.0, 2.0, 3.0, 3.0, 2.0)])
    (finding,) = findings(source, "MATCH (o)-[r:HAS]->(p) REQUIRE r.price = p.price")
    assert finding.sentence == "The relationship from Order o to Product p has price 3.0; expected 2.0."
    assert (finding.suspect_ids, finding.violations) == (["o"], 2)
