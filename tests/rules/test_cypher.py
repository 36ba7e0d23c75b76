"""The exported queries on a real Neo4j, against the brute-force oracle."""

import itertools
import math
import random
from collections import Counter

import pytest

from gdbplug.graph.values import kind_of, value_key
from gdbplug.rules.cypher import confirm_query, violations_query
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import value_text
from tests.support.graphs import graph, random_graph
from tests.support.oracle import judge
from tests.support.random_rules import random_rule, random_rules
from tests.support.rules import AWKWARD_NAMES, CONSTANTS, constant, store


def assert_agrees(database, source, element_ids, rule):
    """Returns the number of violations."""
    violations = judge(source, rule).violations
    expected = Counter(
        frozenset((name, element_ids[each]) for name, each in match.items()) for match in violations
    )
    rows = database.read(violations_query(rule))
    listed = Counter(frozenset((name, each.element_id) for name, each in row.items()) for row in rows)
    assert listed == expected, violations_query(rule)

    names = [node.name for node in rule.pattern.nodes]
    violating = {tuple(match[name] for name in names) for match in violations}
    tried = list(itertools.product([node.id for node in source.node_records], repeat=len(names)))
    rows = database.read(
        confirm_query(rule), matches=[[element_ids[node] for node in nodes] for nodes in tried]
    )
    assert sorted(tried[row["position"]] for row in rows) == sorted(violating), confirm_query(rule)
    return len(violations)


@pytest.mark.parametrize("seed", range(3))
def test_random_rules_on_random_multigraphs(database, seed):
    rng, values = random.Random(seed), (1, 1.0, 2, "1", True, math.nan)
    source = random_graph(rng, 6, 40, values=values)
    element_ids = store(database, source)
    rules = [random_rule(rng, labels="A", values=values) for _ in range(7)] + random_rules(rng, 8, values)
    found = [assert_agrees(database, source, element_ids, rule) for rule in rules]
    assert sum(map(bool, found)) >= 3


def test_subqueries_and_functions_under_awkward_names(database):
    source = random_graph(random.Random(1), 4, 9, values=(1, 2, "a"))
    element_ids = store(database, source)
    for text in (
        "(given) REQUIRE EXISTS { (given)--(label) WHERE abs(label.p - 3) + given.p = 3 }",
        "(given)--(label) REQUIRE COUNT { (given)--(given_) WHERE abs(given_.p - 3) * 2 > label.p } = 0",
        "(`path end 1`) REQUIRE NOT EXISTS { (`path end 1`)-[*]->(`path end 1`) }",
        "(v1)-[r:R|S]->(`true`) REQUIRE COUNT { (v1)-[v0]->(position) WHERE position <> `true` } = 0",
    ):
        assert assert_agrees(database, source, element_ids, parse_rule(f"MATCH {text}"))


def test_awkward_names(database):
    rng, found = random.Random(1), 0
    names = rng.sample(AWKWARD_NAMES, len(AWKWARD_NAMES))
    source = graph(
        {
            "a": ("", dict.fromkeys(names, 1)),
            "b": ("", dict.fromkeys(names, 2)),
        },
        [("a", name, "b", dict.fromkeys(names, 3)) for name in names],
    )
    source.node_records[0] = source.node_records[0]._replace(labels=frozenset(names))
    element_ids = store(database, source)
    for one, other, third in zip(names, names[1:] + names, names[2:] + names, strict=False):
        x, y, r = (
            "`" + name.replace("`", "``").replace("\\", "\\u005C").replace("\n", "\\u000A") + "`"
            for name in (one, other, third)
        )
        rule = parse_rule(f"MATCH ({x}:{x})-[{r}:{x}]->({y}) WHERE {x}.{x} = 1 REQUIRE {y}.{x} = {r}.{x}")
        found += assert_agrees(database, source, element_ids, rule)
    assert found == len(names)


def test_constants_mean_what_they_mean_in_cypher(database):
    ours = [constant(text) for text in CONSTANTS]
    written = [text for text in CONSTANTS if "\\U" not in text]
    [row] = database.read(f"RETURN [{', '.join(written)}] AS written, {value_text(ours)} AS printed")
    for values, theirs in (([*map(constant, written)], row["written"]), (ours, row["printed"])):
        assert [(kind_of(each), value_key(each)) for each in theirs] == [
            (kind_of(each), value_key(each)) for each in values
        ]


@pytest.mark.parametrize("indexed", [False, True])
def test_every_kind_of_value_against_every_other(database, indexed):
    # On these two, Neo4j's own answer depends on its plan.
    texts = [text for text in CONSTANTS if text not in ("-0.0", "datetime('2020-10-25T02:30[Europe/Oslo]')")]
    source = graph({text: ("A", {"k": constant(text)}) for text in texts} | {"none": ("A", {})})
    element_ids = store(database, source)
    if indexed:
        database.run("CREATE INDEX FOR (a:A) ON (a.k)")
        database.run("CALL db.awaitIndexes()")
    for sign in ("=", "<>", "<", ">="):
        for text in (f"WHERE a.k {sign} b.k REQUIRE false", f"REQUIRE a.k {sign} b.k"):
            assert assert_agrees(database, source, element_ids, parse_rule(f"MATCH (a:A), (b:A) {text}"))
    for test in (
        "= NaN",
        "IN [NaN, 1, [1, 2]]",
        "IN [[1.0, NaN]]",
        "<= NaN",
        ">= 1",
        "<= point({x: 1, y: 2})",
    ):
        assert_agrees(
            database, source, element_ids, parse_rule(f"MATCH (a:A) WHERE a.k {test} REQUIRE false")
        )


def test_negative_zero_is_not_below_zero(database):
    source = graph({text: ("A", {"k": constant(text)}) for text in ("-0.0", "0", "-1", "1", "'a'")})
    element_ids = store(database, source)
    for test in ("< 0", "<= -0.0", "> -0.0", ">= 0.0", "= 0", "<> 0"):
        assert assert_agrees(database, source, element_ids, parse_rule(f"MATCH (a) REQUIRE a.k {test}"))


def test_both_spellings_of_utc_are_one_value(database):
    database.write(
        "UNWIND ['Z', '[UTC]', '+01:00'] AS zone CREATE (:A {k: datetime('2020-01-01T12:00' + zone)})"
    )
    for sign, count in {"=": 2, "<>": 1, "<": 1, "<=": 3, ">": 0, ">=": 2, "IN": 2}.items():
        noon = "[datetime('2020-01-01T12:00Z')]" if sign == "IN" else "datetime('2020-01-01T12:00Z')"
        rule = parse_rule(f"MATCH (a:A) WHERE a.k {sign} {noon} REQUIRE false")
        assert len(database.read(violations_query(rule))) == count, sign


def test_wildcards_skip_annotations(database):
    database.write("CREATE (:GdbplugFinding)-[:GDBPLUG_SUSPECT]->(:Person)")
    assert len(database.read(violations_query(parse_rule("MATCH (x) REQUIRE false")))) == 1
    for text in ("(x)--(p:Person)", "(p:Person) WHERE (p)--()", "(p:Person) WHERE ()-[*]->(p)"):
        assert database.read(violations_query(parse_rule(f"MATCH {text} REQUIRE false"))) == []


def operators(database, query, **parameters):
    def walk(plan):
        return [
            plan["operatorType"].partition("@")[0],
            *(name for each in plan.get("children", ()) for name in walk(each)),
        ]

    return walk(database.driver.execute_query(f"EXPLAIN {query}", parameters).summary.plan)


def test_plans_join_by_value_and_seek_by_id(database):
    database.write("UNWIND range(1, 2000) AS n CREATE (:Airport {city: n / 2, tz: n / 4})")
    rule = parse_rule("MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz")
    assert "ValueHashJoin" in operators(database, violations_query(rule))
    assert not [each for each in operators(database, confirm_query(rule), matches=[]) if "Scan" in each]
