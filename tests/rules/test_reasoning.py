import itertools
import math
import random
from dataclasses import replace

import pytest

from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.rules.reasoning.implication import RuleIndex, cover, implies, is_tautology, undecided_literals
from gdbplug.rules.reasoning.satisfiability import verify
from gdbplug.rules.syntax.parser import parse_rule, parse_rules
from gdbplug.rules.syntax.printer import rule_text
from tests.support.oracle import judge, matches_of
from tests.support.random_rules import DECIDED, EVERY_OPERATOR, random_rule, rewritten


def rule(text):
    return parse_rule("MATCH " + text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(x) WHERE x.a = 1 REQUIRE x.a = 1.0", True),
        ("(x) WHERE x.a = 1 REQUIRE x.a = true", False),
        ("(x) REQUIRE x.a = x.a", False),
        ("(x) WHERE x.a IS NOT NULL REQUIRE x.a = x.a", False),  # NaN
        ("(x), (y) WHERE x.a = y.b REQUIRE x.a = x.a AND y.b IS NOT NULL", True),
        ("(x), (y) WHERE x.a = 'k' AND y.b = 'k' REQUIRE x.a = y.b", True),
        ("(x) WHERE x.a = 1 AND x.a = 2 REQUIRE false", True),
        ("(x) WHERE x.a = NaN REQUIRE false", True),
        ("(x) WHERE x.a = 0 AND x.b = '' AND x.a = x.b REQUIRE false", True),
        ("(x) WHERE false REQUIRE x.a = 1", True),
        ("(x) WHERE x.a < 3 REQUIRE x.a <= 5 AND x.a <> 4", True),
        ("(x) WHERE x.a <= 3 REQUIRE x.a < 3", False),
        ("(x) WHERE x.a IN [1, 2] REQUIRE x.a < 3", True),
        ("(x) WHERE x.a < 3 AND x.a >= 3 REQUIRE false", True),
        ("(x) WHERE x.a IS NULL AND x.a <> 1 REQUIRE false", True),
        ("(x) WHERE x.a < x.b REQUIRE x.b >= x.a AND x.b <> x.a", True),
    ],
)
def test_tautologies(text, expected):
    assert is_tautology(rule(text)) is expected


@pytest.mark.parametrize(
    ("given", "wanted", "expected"),
    [
        (["(x) REQUIRE x.a = 1"], "(y:A:B) REQUIRE y.a = 1", True),
        (["(x:A:B) REQUIRE x.a = 1"], "(y:A) REQUIRE y.a = 1", False),
        (["(x)-->(y) REQUIRE x.a = 1"], "(x)-[:R]->(y) REQUIRE x.a = 1", True),
        (["(x)-[:R]->(y) REQUIRE x.a = 1"], "(x)-->(y) REQUIRE x.a = 1", False),
        (["(x)-->(y) REQUIRE x.a = 1"], "(x)-->(x) REQUIRE x.a = 1", False),
        (["(x), (y) REQUIRE x.a = 1"], "(x) REQUIRE x.a = 1", False),
        (["(x)-->(y), (x)-->(y) REQUIRE false"], "(x)-->(y) REQUIRE false", False),
        (["(x)-->(y) REQUIRE x.a = 1"], "(x)--(y) REQUIRE x.a = 1", False),
        (["(x)-->(y) REQUIRE x.a = y.a"], "(x)--(y) REQUIRE x.a = y.a", True),
        (["(x)-[r]->(y) REQUIRE r.a = x.a"], "(x)-[r]->(y)<-[s]-(x) REQUIRE r.a = s.a", True),
        (["(x) WHERE x.a IS NOT NULL REQUIRE x.a = 1"], "(x) REQUIRE x.a = 1", False),
        (["(x) WHERE x.a IS NOT NULL REQUIRE x.b = 1"], "(x) WHERE x.a = 7 REQUIRE x.b = 1", True),
        (
            ["(x), (y) WHERE x.a = y.a REQUIRE x.b = y.b", "(x), (y) WHERE x.b = y.b REQUIRE x.c = y.c"],
            "(x), (y) WHERE x.a = y.a REQUIRE x.c = y.c",
            True,
        ),
    ],
)
def test_implication(given, wanted, expected):
    assert implies(map(rule, given), rule(wanted)) is expected


def drawings(pattern):
    """The pattern itself as a graph, with its undirected relationships each way round."""
    ways = [
        [(each.source, each.target), (each.target, each.source)][: 2 - each.directed]
        for each in pattern.relationships
    ]
    for ends in itertools.product(*ways):
        kinds = (each.type or "unheard of" for each in pattern.relationships)
        yield RecordSource(
            [Node(node.name, node.labels, {}) for node in pattern.nodes],
            [
                Relationship(source, target, kind, {})
                for (source, target), kind in zip(ends, kinds, strict=True)
            ],
        )


def valuations(source, keys, constants, unknowns):
    """Gives the graph every choice of values in turn, up to a renaming of the values that no rule names."""
    records = [*source.node_records, *source.relationship_records]
    slots = [(record.properties, key) for record in records for key in keys]

    def fill(position, used):
        if position == len(slots):
            yield
            return
        properties, key = slots[position]
        for value in (None, math.nan, *constants, *(f"new {n}" for n in range(min(used + 1, unknowns)))):
            properties[key] = value
            yield from fill(position + 1, used + (value == f"new {used}"))

    return fill(0, 0)


def exists(source, keys, constants, satisfied, broken=None):
    matches = [(each, matches_of(source, each.pattern)) for each in satisfied]
    own = broken and matches_of(source, broken.pattern)
    return any(
        (not broken or judge(source, broken, own).violations)
        and not any(judge(source, each, found).violations for each, found in matches if found)
        for _ in valuations(source, keys, constants, unknowns=4)
    )


def has_counterexample(rules, wanted, keys, constants):
    # A counterexample stays one when it is cut down to the violating match, so only those are tried.
    return any(exists(source, keys, constants, rules, wanted) for source in drawings(wanted.pattern))


SIZES = [
    {"nodes": 1, "relationships": 0, "keys": "pqr"},
    {"nodes": 2, "relationships": 0, "keys": "pq", "values": (1,)},
    {"nodes": 2, "relationships": 1, "keys": "p"},
    {"nodes": 3, "relationships": 0, "keys": "p"},
    {"nodes": 2, "relationships": 2, "keys": "p", "values": (1,)},
]


@pytest.mark.parametrize("size", SIZES)
def test_implication_agrees_with_a_search_for_counterexamples(size):
    rng, answers = random.Random(1), []
    for _ in range(90):
        wanted, *rules = (
            random_rule(rng, labels="A", types="R", operators=DECIDED, **size) for _ in range(4)
        )
        answers.append(implies(rules, wanted))
        counterexample = has_counterexample(rules, wanted, size["keys"], size.get("values", (1, 2)))
        assert answers[-1] != counterexample, "\n".join(map(rule_text, [wanted, *rules]))
    assert 10 < sum(answers) < 80


def test_what_is_proved_with_other_operators_has_no_counterexample():
    rng, proved = random.Random(2), 0
    size = {
        "nodes": 1,
        "relationships": 0,
        "labels": "",
        "values": (1, 2, 3, "a"),
        "operators": EVERY_OPERATOR,
    }
    for _ in range(700):
        wanted, *rules = (random_rule(rng, literals=3, **size) for _ in range(rng.randint(1, 3)))
        if implies(rules, wanted):
            proved += 1
            between = (0, 1, 1.5, 2, 2.5, 3, 4, "", "a")
            assert not has_counterexample(rules, wanted, "pq", between), "\n".join(
                map(rule_text, [wanted, *rules])
            )
    assert proved > 100


def test_a_rule_implies_itself_however_it_is_written():
    rng = random.Random(3)
    for _ in range(300):
        one = random_rule(rng, nodes=5, relationships=6, literals=3)
        assert implies([rewritten(rng, one)], one), rule_text(one)


def test_a_cover_implies_all_and_repeats_nothing():
    rng = random.Random(4)
    for _ in range(40):
        rules = [random_rule(rng, operators=DECIDED, keys="pqr", name=f"r{number}") for number in range(15)]
        found = cover(rules)
        assert sorted(found.kept + [each.rule for each in found.dropped], key=rules.index) == rules
        for dropped, by in found.dropped:
            assert set(by) <= set(found.kept)
            assert implies(by, dropped)
            assert not any(implies(set(by) - {each}, dropped) for each in by)
        assert not any(implies(set(found.kept) - {each}, each) for each in found.kept)


def test_the_earlier_of_two_equivalent_rules_stays():
    first, second = rule("(a)-->(b) REQUIRE a.k = b.k"), rule("(y)<--(x) REQUIRE y.k = x.k")
    assert cover([first, second]).kept == [first]
    assert cover([second, first]).kept == [second]


def test_an_index_takes_rules_between_questions():
    index, wanted = RuleIndex(), rule("(x:A)-->(y) WHERE x.a = 1 REQUIRE x.c = 3")
    for text in ("(x) WHERE x.a = 1 REQUIRE x.b = 2", "(x:A) WHERE x.b = 2 REQUIRE x.c = 3"):
        assert not index.implies(wanted)
        index.add(rule(text))
    assert index.implies(wanted)


def test_a_pattern_with_too_many_embeddings_is_reported():
    parallel = ", ".join(f"(a)-[r{number}]->(b)" for number in range(12))
    found = cover([rule(f"{parallel} WHERE r0.k = 1 REQUIRE r1.k = 1")])
    assert len(found.kept) == 1
    assert not found.complete


def conflicts(text):
    return [[each.name for each in conflict.rules] for conflict in verify(parse_rules(text)).conflicts]


def test_each_conflict_names_just_its_rules():
    assert conflicts("""
        RULE bystander MATCH (p:P) REQUIRE p.z = 0
        RULE one MATCH (p:P) REQUIRE p.a = 1
        RULE chain MATCH (p:P) WHERE p.a = 1 REQUIRE p.b = 1
        RULE two MATCH (p:P)-->(q) REQUIRE p.b = 2
        RULE forbidden MATCH (a:Q)-[:R]->(b) REQUIRE false
        RULE needs_it MATCH (a:Q)-[:R]->(b:Q) REQUIRE a.k = b.k
    """) == [["one", "chain", "two"], ["forbidden", "needs_it"]]


def test_a_disconnected_rule_can_set_two_patterns_against_each_other():
    assert conflicts("""
        RULE one MATCH (a:A)-[:R]->(x) REQUIRE a.k = 1
        RULE two MATCH (a:A)-[:S]->(x) REQUIRE a.k = 2
        RULE same MATCH (a:A), (b:A) REQUIRE a.k = b.k
    """) == [["one", "two", "same"]]


def test_patterns_may_share_nodes_to_avoid_a_conflict():
    rules = parse_rules("""
        RULE one MATCH (a:A)-[:R]->(x) REQUIRE a.k = 1
        RULE two MATCH (a:A)-[:S]->(x) REQUIRE a.j = 2
        RULE alone MATCH (a:A), (b:A) REQUIRE false
    """)
    assert verify(rules).satisfiable is True
    cut_short = verify(rules, time_budget=0)
    assert (cut_short.satisfiable, cut_short.complete) == (None, False)


def test_rules_that_only_clash_under_a_premise_are_satisfiable_but_idle():
    verdict = verify(
        parse_rules("""
        RULE one MATCH (f:Film) WHERE f.kind = 'short' REQUIRE f.minutes = 10
        RULE two MATCH (f:Film) WHERE f.kind = 'short' REQUIRE f.minutes = 20
    """)
    )
    assert verdict.satisfiable is True
    assert [(each.rule.name, each.because[0].name) for each in verdict.idle] == [
        ("one", "two"),
        ("two", "one"),
    ]


def test_other_literals_leave_the_verdict_open_unless_a_conflict_is_found():
    adult, child = rule("(p) REQUIRE p.age >= 18 AND p.k = 1"), rule("(p) REQUIRE p.age < 12")
    assert undecided_literals(adult) == [adult.conclusions[0]]
    assert (verify([adult]).satisfiable, verify([adult]).undecided) == (None, [adult])
    assert verify([adult, child]).satisfiable is False


def has_model(rules):
    """Tries every graph without relationships that is small enough to be the patterns side by side."""
    needed = [each.pattern for each in rules if each.premises or not each.negative]
    label_sets = [frozenset(labels) for labels in ("", "A", "B", "AB")]
    for size in range(sum(len(pattern.nodes) for pattern in needed) + 1):
        for labels in itertools.combinations_with_replacement(label_sets, size):
            source = RecordSource([Node(str(number), each, {}) for number, each in enumerate(labels)], [])
            if all(matches_of(source, pattern) for pattern in needed) and exists(source, "p", (1, 2), rules):
                return True
    return False


def test_satisfiability_agrees_with_a_search_for_models():
    rng, answers = random.Random(5), []
    while len(answers) < 70:
        rules = [random_rule(rng, 2, 0, keys="p", operators=DECIDED, literals=1) for _ in range(3)]
        rules = [replace(each, premises=()) if rng.random() < 0.5 else each for each in rules]
        if sum(len(each.pattern.nodes) for each in rules if each.premises or not each.negative) > 3:
            continue
        verdict = verify(rules)
        answers.append(verdict.satisfiable)
        assert verdict.satisfiable is has_model(rules), "\n".join(map(rule_text, rules))
        assert not any(has_model(conflict.rules) for conflict in verdict.conflicts)
    assert 10 < sum(answers) < 60
