"""Subqueries and functions on inputs that would be hopeless to list, and the corners of reading values."""

import random
from itertools import pairwise

import pytest

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.selection import selection_for
from gdbplug.matching import evaluation, range_counts
from gdbplug.matching.reachability import Paths
from gdbplug.matching.subquery_joins import RangeJoin
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import graph, random_graph, sharded
from tests.support.oracle import judge

# Each takes another way through the planner of subqueries.
SUBQUERIES = [
    "COUNT { (a)-[:R]->(x)-[:S]-(y:A) WHERE y.p = x.p } = COUNT { (a)--() }",
    "COUNT { (a)-[:R]->(x)<-[:R]-(y) } < 2",
    "COUNT { (a)-[r]-(x)-[s:R|S]-(b) WHERE r.p = s.p } = 1",
    "COUNT { (x:A)-[:R]->(), (y {p: a.q}) } > 2",
    "COUNT { (x)-[:S]->(:B) WHERE x.p = a.p AND x <> b } = 1",
    "COUNT { (x) WHERE x.p = a.p AND b.q = x.q } = 1",
    "COUNT { (x) WHERE abs(x.p) = a.p * b.q } = 1",
    "EXISTS { (x), (y:A) WHERE x.p + 0 = a.p AND x.q = b.q AND y.q = -x.p * -1 AND x <> a }",
    "COUNT { (a)-[:R]-(a), (a)-[:S]->(b) } = 0",
    "EXISTS { (a)-[:R]->(x)-[:R]->(y) WHERE y.p = b.p }",
    "EXISTS { (b)-[:R*]->(a) }",
    "EXISTS { (a)-[*0..2]->(b) }",
    "EXISTS { (a)-[*..2]->(a) }",
    "EXISTS { (a)-[:R]->()-[:R*]->(a) }",
    "EXISTS { (a)<-[*]-(x:A)-[:R]->(b) }",
    "EXISTS { (a)-[:R*]->(x)<-[:S*0..]-(:B) }",
    "EXISTS { (a)-[*0..]->(x) WHERE x.p > a.q }",
    "EXISTS { (x)-[:R*]->(x) WHERE x.p = a.p }",
    "EXISTS { (a)-->(x) WHERE NOT EXISTS { (x)-->(y) WHERE y = b } }",
]


def checked(source, *texts, selected=False):
    rules = [parse_rule(f"MATCH {text}") for text in texts]
    shards = sharded(source, 2, selection=selection_for(rules) if selected else None)
    return check(shards, rules, CheckOptions(limit=1, time_budget=60)).rules


def test_each_plan_of_a_subquery_agrees_with_the_oracle(monkeypatch):
    outcomes = set()
    for seed in range(8):
        monkeypatch.setattr(range_counts, "PAIRS_PER_ROW", 8 * (seed % 2))
        source = random_graph(random.Random(seed), 5, 7 + seed % 3)
        for result in checked(source, *(f"(a), (b) REQUIRE {text}" for text in SUBQUERIES)):
            assert result.violations == len(judge(source, result.rule).violations), (seed, result.rule)
            outcomes |= {(result.rule, False)} if result.violations else set()
            outcomes |= {(result.rule, True)} if result.support else set()
    assert len(outcomes) == 2 * len(SUBQUERIES)


@pytest.mark.parametrize("seed", range(4))
def test_counting_through_a_hub_agrees_with_the_oracle(seed, monkeypatch):
    monkeypatch.setattr(range_counts, "PAIRS_PER_ROW", 0)
    rng = random.Random(seed)
    values = [1, 1.0, 2, 2.5, "1", "a", True, float("nan"), *[[1], [1, 2]] * (seed % 2)]
    nodes = {
        f"n{at}": (rng.choice("AB"), {key: rng.choice(values) for key in "pq" if rng.random() < 0.9})
        for at in range(9)
    }
    links = [(rng.choice(list(nodes)), rng.choice("RRS"), f"n{rng.randrange(2)}") for _ in range(20)]
    source = graph(nodes, links)
    tests = ["b <> a", "b = a", "b.p = a.p", "a.p <> b.q", "NOT b.p = a.p", "a.p < b.p", "b.q * 2 >= a.p"]
    texts = [
        f"(a) REQUIRE COUNT {{ (a)-[:R]->()<-[:R]-{end} WHERE {' AND '.join(chosen)} }} < {rng.randint(1, 3)}"
        for chosen in [*([test] for test in tests), *(rng.sample(tests, 2) for _ in range(5))]
        for end in [rng.choice(["(b)", "(b:A)", "(b)-[:S]->()"])]
    ]
    results = checked(source, *texts)
    assert [it.violations for it in results] == [len(judge(source, it.rule).violations) for it in results]
    assert any(it.violations for it in results)


def test_a_join_on_computed_values_has_the_equality_of_cypher():
    values = [
        1,
        1.0,
        True,
        "1",
        "A",
        "a",
        2.5,
        float("nan"),
        [1],
        [1.0],
        [float("nan")],
        "x" * 300,
        "X" * 300,
    ]
    source = graph({f"n{at}": ("A", {"k": it}) for at, it in enumerate(values)} | {"none": ("A", {})})
    joins = ["x.k * 1 = a.k", "x.k = toLower(a.k)", "x.k + [] = [] + a.k", "toUpper(x.k) = toUpper(a.k)"]
    texts = [f"(a) REQUIRE COUNT {{ (x) WHERE {join} }} = {count}" for join in joins for count in (0, 2)]
    results = checked(source, *texts, selected=True)
    assert [it.violations for it in results] == [len(judge(source, it.rule).violations) for it in results]


def test_a_subquery_looks_its_node_up_by_every_value_that_it_is_given(monkeypatch):
    size, tried, extensions = 500, [], RangeJoin.extensions

    def watched(*arguments):
        for each in extensions(*arguments):
            tried.append(len(each.rows))
            yield each

    monkeypatch.setattr(RangeJoin, "extensions", watched)
    source = graph({f"n{at}": ("A", {"k": 1, "name": f"N{max(at, 1)}"}) for at in range(size)})
    joins = ["toLower(b.name) = toLower(a.name)", "b.k = a.k AND b.name = a.name"]
    results = checked(source, *(f"(a) REQUIRE NOT EXISTS {{ (b) WHERE {it} AND b <> a }}" for it in joins))
    assert [result.violations for result in results] == [2, 2]
    assert 0 < sum(tried) < 3 * size


@pytest.mark.parametrize(("end", "path"), [("n0", "(r)-[*]->(t)"), ("n299", "(t)-[*]->(r)")])
def test_pairs_that_share_an_end_share_one_search(end, path, monkeypatch):
    names, searches, steps_from = [f"n{at}" for at in range(300)], [], Paths.steps_from
    monkeypatch.setattr(Paths, "steps_from", lambda *given: searches.append(given) or steps_from(*given))
    links = [(one, "UP", other) for one, other in pairwise(names)]
    source = graph({name: ("T", {"id": name}) for name in [*names, "apart"]}, links)
    [result] = checked(source, f"(t), (r {{id: '{end}'}}) REQUIRE {path}")
    assert (result.violations, result.findings[0].suspect_ids) == (1, ["apart"] if end == "n299" else [end])
    assert 0 < len(searches) < 10


def test_hubs_and_value_groups_are_not_listed():
    size = 30_000
    nodes = {f"n{at}": ("Leaf", {"name": "Aa"[at % 2], "k": 1}) for at in range(size)} | {"hub": ("Hub", {})}
    results = checked(
        graph(nodes, [(f"n{at}", "AT", "hub") for at in range(size)]),
        "(a:Leaf), (b:Leaf) WHERE toLower(a.name) = toLower(b.name) REQUIRE false",
        "(a)-->(h)<--(b) WHERE COUNT { (h)<--() } > 5 REQUIRE size(a.name) < size(b.name)",
        "(a:Leaf) REQUIRE NOT (a)-[:AT]->()<-[:AT]-()",
        "(a:Leaf) REQUIRE COUNT { (b:Leaf {k: a.k}) } = 1",
        f"(a:Leaf) REQUIRE COUNT {{ (a)-->()<--(b) WHERE b.name = a.name }} <> {size // 2 - 1}",
        "(a:Leaf) REQUIRE EXISTS { (a)-->()<--(b) WHERE b.k > a.k }",
    )
    assert [result.violations for result in results] == [size * (size - 1)] * 2 + [size] * 4
    assert all(result.complete and "listing every" not in " ".join(result.plan) for result in results)


def test_a_long_chain_and_a_long_cycle():
    names = [f"n{at}" for at in range(20_000)]
    links = [(one, kind, other) for one, other in pairwise(names) for kind in ("UP", "ROUND")]
    source = graph({name: ("T", {"id": name}) for name in names}, [*links, (names[-1], "ROUND", names[0])])
    chain, rooted, closing, cycle = checked(
        source,
        "(t) REQUIRE NOT (t)-[:UP*]->(t)",
        "(t) REQUIRE (t)-[:UP*]->({id: 'n19990'})",
        "(a)-[:UP]->(b) REQUIRE NOT (b)-[:UP*]->(a)",
        "(t) REQUIRE NOT (t)-[:ROUND*]->(t)",
    )
    assert (chain.holds, rooted.violations, closing.holds, cycle.finding_count) == (True, 10, True, 1)
    assert [node.id for node in cycle.findings[0].cycle] == names


def test_tests_see_the_whole_of_a_long_value_or_say_that_they_cannot():
    values = {"a": "x" * 500 + "End", "b": "X" * 500 + "end", "c": [*range(100)]}
    source = graph({name: ("A", {"k": value}) for name, value in values.items()})
    texts = [
        "(a) WHERE a.k ENDS WITH 'End' REQUIRE false",
        "(a) WHERE a.k =~ '(x+x+)+y|X+end' REQUIRE false",
        "(a), (b) WHERE toLower(a.k) = toLower(b.k) REQUIRE false",
        "(a) WHERE 99 IN a.k AND size(a.k) = 100 AND a.k IS :: LIST<INTEGER> REQUIRE false",
    ]
    assert [result.violations for result in checked(source, *texts, selected=True)] == [1, 1, 2, 1]
    assert {result.outcome for result in checked(source, *texts)} == {"unfinished"}


@pytest.mark.parametrize("rare", [False, True])
def test_a_whole_float_stays_a_float(rare):
    values = [2, 2.0, [2.0], [2], 3.0] + [None] * 100 * rare
    source = graph({f"n{at}": ("A", {} if it is None else {"k": it}) for at, it in enumerate(values)})
    tests = [
        "a.k IS :: FLOAT NOT NULL",
        "a.k IS :: LIST<INTEGER> NOT NULL",
        "a.k / 4 = 0",
        "a.k + '' = '2.0'",
    ]
    results = checked(source, *(f"(a) WHERE {test} REQUIRE false" for test in tests))
    assert [(it.violations, *it.findings[0].suspect_ids) for it in results] == [
        (2, "n1"),
        (1, "n3"),
        (1, "n0"),
        (1, "n1"),
    ]


def test_rules_share_their_derived_columns(monkeypatch):
    computed, applied = [], evaluation.applied

    def counting(operation, *rest):
        computed.append(type(operation).__name__)
        return applied(operation, *rest)

    monkeypatch.setattr(evaluation, "applied", counting)
    source = graph({"a": ("A", {"k": "x"})})
    texts = (
        "(a:A) REQUIRE toLower(a.k) = 'x'",
        "(b:A) REQUIRE toLower(b.k) STARTS WITH 'x'",
        "(a:A), (b:A) WHERE toLower(a.k) = toLower(b.k) REQUIRE false",
    )
    check(sharded(source, 2, isolated=False), [parse_rule(f"MATCH {text}") for text in texts])
    assert computed.count("ToLower") == 1

    computed.clear()
    checked(source, *texts)
    assert computed.count("ToLower") == 2, "once on each shard"
