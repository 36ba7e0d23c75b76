"""Both engines, listed and counted joins, and 1 to 8 shards agree with brute force and each other."""

import random

import pytest

from gdbplug.checking import arm_counts, evidence, match_counts
from gdbplug.checking.check import check, check_piece
from gdbplug.checking.options import CheckOptions, Engine
from gdbplug.matching import counting, grouping, reachability, vf2
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import random_graph, sharded
from tests.support.oracle import judge
from tests.support.random_rules import WHOLE_LANGUAGE_VALUES, random_rules

VALUE_SETS = [
    (1, 2),
    (1, 1, 1, 2, 3),
    (1, 1.0, True, "1", 2.5, float("nan")),
    ([1], [1, 2], [], ["a"], 1, "a"),
]


def random_case(seed, rules=10):
    rng = random.Random(seed)
    values = VALUE_SETS[seed % len(VALUE_SETS)]
    nodes = rng.randint(3, 7)
    source = random_graph(rng, nodes, rng.randint(2, 5) * nodes, values=values, directed=seed % 5 > 0)
    return source, random_rules(rng, rules, values)


def assert_true_to_the_oracle(source, result):
    verdict = judge(source, result.rule)
    assert (result.matches, result.violations, result.missing, result.support, result.confidence) == (
        len(verdict.matches),
        len(verdict.violations),
        verdict.missing,
        verdict.support,
        verdict.confidence,
    ), result.rule
    variables = [node.name for node in result.rule.pattern.nodes]
    violations = [{variable: match[variable] for variable in variables} for match in verdict.violations]
    guilty = {node for match in violations for node in match.values()}
    for finding in result.findings:
        assert finding.witness in violations, result.rule
        assert set(finding.suspect_ids) & set(finding.witness.values())
        assert set(finding.suspect_ids) <= guilty
    identities = {it.identity for it in result.findings}
    assert len(identities) == len(result.findings) == result.finding_count, result.rule
    assert bool(result.findings) == bool(violations)
    if len(result.rule.conclusions) < 2:
        assert sum(finding.violations for finding in result.findings) == len(violations), result.rule


@pytest.mark.parametrize("seed", range(64))
def test_every_way_of_checking_gives_the_true_violations(seed, monkeypatch):
    source, rules = random_case(seed)
    monkeypatch.setattr(match_counts, "LISTED_PER_ROW", 0)
    counted = check(sharded(source, isolated=False), rules)
    for result in counted.rules:
        assert_true_to_the_oracle(source, result)

    shards = sharded(source, seed % 8 + 1, seed, threads=2)
    monkeypatch.setattr(arm_counts, "FEWEST_ROWS_PER_COUNT", seed % 3)
    assert check(shards, rules, CheckOptions(Engine.RUSTWORKX)).to_json() == counted.to_json()
    monkeypatch.setattr(match_counts, "LISTED_PER_ROW", float("inf"))
    assert check(shards, rules).to_json() == counted.to_json()


@pytest.mark.parametrize("seed", range(40))
def test_the_whole_language_on_every_way_of_checking(seed, monkeypatch):
    rng, values = random.Random(seed), WHOLE_LANGUAGE_VALUES[seed % len(WHOLE_LANGUAGE_VALUES)]
    source = random_graph(rng, rng.randint(3, 6), rng.randint(4, 9), values=values, directed=seed % 10 > 0)
    rules = random_rules(rng, 12, values, most_nodes=3, whole_language=True)
    monkeypatch.setattr(match_counts, "LISTED_PER_ROW", 0)
    counted = check(sharded(source, isolated=False), rules)
    for result in counted.rules:
        if result.complete:
            assert_true_to_the_oracle(source, result)
        else:
            assert not source.directed and "need a directed graph" in result.stopped_by

    monkeypatch.setattr(match_counts, "LISTED_PER_ROW", float("inf"))
    monkeypatch.setattr(reachability, "_MOST_LEVELS_IN_NUMPY", 1)
    engine = Engine.RUSTWORKX if seed // 8 % 2 else Engine.COLUMNAR
    # Each piece is a copy of what its reach asks for.
    shards = sharded(source, seed % 8 + 1, seed, threads=2)
    assert check(shards, rules, CheckOptions(engine)).to_json() == counted.to_json()


@pytest.mark.parametrize("seed", range(100, 112))
def test_results_do_not_depend_on_chunks_or_on_folding_the_evidence(seed, monkeypatch):
    source, rules = random_case(seed)
    monkeypatch.setattr(match_counts, "LISTED_PER_ROW", seed % 2)
    whole = check(sharded(source), rules).to_json()
    for module in ("matching.grouping", "matching.walk", "matching.vf2", "checking.shard_work"):
        monkeypatch.setattr(f"gdbplug.{module}.CHUNK_ROWS", 5)
    monkeypatch.setattr(evidence, "_FEWEST_ROWS_TO_FOLD", 1)
    monkeypatch.setattr(grouping, "_LARGEST_PRODUCT", 20)
    monkeypatch.setattr(vf2, "_NEIGHBOURS_AT_ONCE", 2)
    engine = Engine.RUSTWORKX if seed % 3 == 0 else Engine.COLUMNAR
    assert check(sharded(source), rules, CheckOptions(engine)).to_json() == whole


@pytest.mark.parametrize("seed", range(200, 206))
def test_a_limit_keeps_the_first_findings_and_the_counts(seed):
    source, rules = random_case(seed)
    shards = sharded(source, 3)
    limited = check(shards, rules, CheckOptions(limit=seed % 3)).rules
    for whole, cut in zip(check(shards, rules).rules, limited, strict=True):
        assert cut.to_json() == whole.to_json() | {"findings": whole.to_json()["findings"][: seed % 3]}


@pytest.mark.parametrize("seed", range(300, 306))
def test_a_piece_also_gives_the_nodes_in_its_violations(seed):
    source, rules = random_case(seed)
    for result, nodes in check_piece(sharded(source, 2), rules, CheckOptions()):
        assert_true_to_the_oracle(source, result)
        violations = judge(source, result.rule).violations
        expected = {match[node.name] for match in violations for node in result.rule.pattern.nodes}
        assert [f"n{node}" for node in nodes] == sorted(expected)


@pytest.mark.parametrize("most_merged_rows", [0, 1000])
@pytest.mark.parametrize(
    "pattern",
    ["(a), (b), (c)", "(a)-[:R]-(h)-[]-(b), (c)-->(h)", "(a)-->(x), (b)-->(y), (c)", "(a), (b), (c), (d:A)"],
)
def test_cycles_of_equalities_between_parts_are_counted(pattern, most_merged_rows, monkeypatch):
    monkeypatch.setattr(match_counts, "LISTED_PER_ROW", 0)
    monkeypatch.setattr(counting, "_MOST_MERGED_ROWS", most_merged_rows)
    source = random_graph(random.Random(pattern), 7, 16, keys="pqs")
    literals = [
        "WHERE a.p = b.p AND b.q = c.q REQUIRE c.s = a.s",
        "WHERE a.p = b.q AND b.p <> c.q AND c.p = a.q REQUIRE a.s <> b.s",
        "WHERE a.p <> b.p AND b.q = c.q AND c.s = a.s REQUIRE false",
    ]
    results = check(sharded(source, 2), [parse_rule(f"MATCH {pattern} {it}") for it in literals])
    assert results.violations
    for result in results.rules:
        assert_true_to_the_oracle(source, result)


@pytest.mark.parametrize("seed", range(8))
def test_the_shortcut_for_symmetric_sides_changes_no_finding(seed, monkeypatch):
    source = random_graph(random.Random(seed), 9, 25, values=VALUE_SETS[seed % len(VALUE_SETS)])
    patterns = [
        "(a), (b) WHERE a.q = b.q",
        "(a)-->(h)<--(b)",
        "(a)-[r]->(h)<-[s]-(b)",
        "(a)-->(x), (b)-->(y)",
    ]
    rules = [parse_rule(f"MATCH {pattern} REQUIRE a.p = b.p") for pattern in patterns]
    quick = check(sharded(source), rules)
    monkeypatch.setattr("gdbplug.checking.blame.verdict.sides_are_symmetric", lambda case: False)
    assert quick.violations
    assert check(sharded(source), rules).to_json() == quick.to_json()
