"""A footprint is true to the oracle: what it leaves out cannot matter."""

import random
from dataclasses import replace

import pytest

from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import rule_text
from tests.support.graphs import random_graph
from tests.support.oracle import judge
from tests.support.random_rules import random_rule


@pytest.mark.parametrize(
    ("text", "hops", "broken_by_removal"),
    [
        ("REQUIRE toLower(a.k) = 'x'", 0, False),
        ("REQUIRE a:A|B", 0, True),
        ("WHERE a:A|B REQUIRE NOT a:C", 0, False),
        ("REQUIRE COUNT { (a)-->() } = 1", 1, True),
        ("REQUIRE COUNT { (a)-->() } <= 1 AND COUNT { (a)<--() } = 0", 1, False),
        ("WHERE NOT (a)-->()-->() REQUIRE false", 2, True),
        ("REQUIRE NOT EXISTS { (a)-->(b) WHERE NOT (b)-[*..3]->() }", 4, True),
        ("REQUIRE NOT (a)-[*]->(a)", None, False),
        ("REQUIRE EXISTS { (b:B {k: a.k}) }", None, True),
    ],
)
def test_reach_and_removals(text, hops, broken_by_removal):
    footprint = parse_rule(f"MATCH (a) {text}").footprint
    assert (footprint.hops, footprint.lowered_by_removal) == (hops, broken_by_removal)


def keeping(source, labels=lambda node: node.labels, keys=(None, None), links=lambda link: True):
    """A relationship that goes only loses its ends, so that the others keep their positions."""

    def only(properties, wanted):
        return {key: value for key, value in properties.items() if wanted is None or key in wanted}

    nodes = [
        it._replace(labels=labels(it), properties=only(it.properties, keys[0])) for it in source.node_records
    ]
    relationships = [
        it._replace(properties=only(it.properties, keys[1]))
        if links(it)
        else it._replace(source="", target="")
        for it in source.relationship_records
    ]
    return replace(source, node_records=nodes, relationship_records=relationships)


def assert_true_to_the_oracle(rng, source, rule):
    footprint, violations = rule.footprint, judge(source, rule).violations
    read = keeping(
        source,
        lambda node: node.labels if footprint.any_label else node.labels & footprint.labels,
        (footprint.node_properties, footprint.relationship_properties),
        lambda link: footprint.any_type or link.type in footprint.types,
    )
    assert judge(read, rule).violations == violations, rule_text(rule)
    if not footprint.lowered_by_removal:
        fewer = keeping(
            source, lambda node: node.labels - {rng.choice("ABCD")}, links=lambda _: rng.random() < 0.7
        )
        assert all(match in violations for match in judge(fewer, rule).violations), rule_text(rule)
    for match in violations[:1] if footprint.hops is not None else ():
        near, seen = (
            set(match.values()),
            [source.relationship_records[it] for it in match.values() if type(it) is int],
        )
        for _ in range(footprint.hops):
            seen += [it for it in source.relationship_records if near & {it.source, it.target}]
            near |= {end for it in seen for end in (it.source, it.target)}
        assert judge(keeping(source, links=seen.__contains__), rule, [match]).violations, rule_text(rule)


def test_footprints_of_random_rules():
    rng = random.Random(1)
    for _ in range(300):
        rule = random_rule(rng, 2, 1, literals=1, whole_language=True)
        assert_true_to_the_oracle(rng, random_graph(rng, 6, 8), rule)
