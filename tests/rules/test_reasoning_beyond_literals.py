"""Implication and satisfiability on the whole language, where an answer may be missed but never wrong."""

import random
from dataclasses import replace

import pytest

from gdbplug.rules.expressions.logic import Not, Or
from gdbplug.rules.query_rule import parse_query_rules
from gdbplug.rules.reasoning.implication import cover, implies
from gdbplug.rules.reasoning.satisfiability import verify
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import rule_text
from tests.support.graphs import random_graph
from tests.support.oracle import judge, matches_of
from tests.support.random_rules import random_rule, rewritten

VALUES = (1, 2, 2.0, "a", "A", [1], float("nan"))


def rule(text):
    return parse_rule("MATCH " + (text if text.startswith("(") else f"(x) REQUIRE {text}"))


@pytest.mark.parametrize(
    ("given", "wanted", "expected"),
    [
        ("toLower(x.a) =~ 'a.*'", "(y:A)-->(z) REQUIRE toLower(y.a) =~ 'a.*' AND z.a IS NOT NULL", True),
        ("size(x.a) < 3", "size(x.a) <= 5", True),
        ("size(x.a) < 3", "size(x.b) < 3", False),
        ("NOT x.a < 3", "x.a >= 3", False),  # NaN
        ("x.a / 2 = 1", "x.a / 2.0 = 1", False),
        ("x.a IS NULL OR 0 <= x.a <= 5", "x.a IS NULL OR 0 <= x.a < 9", True),
        ("x.a IS NULL OR x.a <= 5", "(x) WHERE x.a IS NOT NULL REQUIRE x.a < 9", True),
        ("x.a IS NULL OR x.a <= 5", "x.a < 9", False),
        ("x.a IS :: INTEGER NOT NULL", "x.a IS :: INTEGER | FLOAT AND x.a IS NOT NULL", True),
        ("x.a IS :: INTEGER", "x.a IS NOT :: STRING", False),  # null is a string too
        ("x.a = 2", "x.a IS :: INTEGER", False),  # 2.0
        ("x.a = 2", "x.a IS :: INTEGER | FLOAT", True),
        ("x:A|B", "x:A|B|C", True),
        ("x:A|B", "x:A", False),
        ("x:A|B; NOT x:B; (y:A) REQUIRE y.k = 1", "x.k = 1", True),
        ("(x) WHERE NOT x:B REQUIRE x.k = 1", "(x:A) REQUIRE x.k = 1", False),
        ("(x:A|B) REQUIRE x.k = 1", "(x:A) REQUIRE x.k = 1", True),
        ("(x)-[:R|S]->(y) REQUIRE x.k = 1", "(x)-[:R]->(y) REQUIRE x.k = 1", True),
        ("(x)-[:R|S|T]->(y) REQUIRE x.k = 1", "(x)-[:R|S]->(y) REQUIRE x.k = 1", True),
        ("(x)-[:R|S]->(y) REQUIRE x.k = 1", "(x)-[:R|T]->(y) REQUIRE x.k = 1", False),
        ("(x)-[:R|S]->(y) REQUIRE x.k = 1", "(x)-->(y) REQUIRE x.k = 1", False),
        ("COUNT { (x)-[:R]->(:A) } = 1", "(y:B) REQUIRE EXISTS { (y)--() }", True),
        ("COUNT { (x)-[:R]->() } = 1", "COUNT { (x)-[:R]->(:A) } < 2", True),
        ("COUNT { (x)-[:R]->(:A) } = 1", "COUNT { (x)-[:R]->() } < 2", False),
        ("", "(x)-[:R]->(y) REQUIRE EXISTS { (x)-[:R*]->(y) }", True),
        # The graph may hold more than the pattern does.
        ("", "(x)-[:R]->(y) REQUIRE COUNT { (x)-[:R]->() } = 1", False),
        ("", "NOT EXISTS { (x)-->() }", False),
        ("(x) WHERE NOT EXISTS { (x)-->() } REQUIRE x.k = 1", "x.k = 1", False),
        ("NOT EXISTS { (x)-[:R*]->(x) }", "(x)-[:R]->(x) REQUIRE false", True),
        ("NOT EXISTS { (x)-[:R*..2]->(x) }", "NOT EXISTS { (x)-[:R*]->(x) }", False),
        (
            "(a), (b) WHERE toLower(a.k) = toLower(b.k) REQUIRE false",
            "(a:A), (b:A) WHERE toLower(b.k) = toLower(a.k) AND a.j = b.j REQUIRE false",
            True,
        ),
    ],
)
def test_implication(given, wanted, expected):
    assert implies(map(rule, filter(None, given.split("; "))), rule(wanted)) is expected


@pytest.mark.parametrize(
    ("texts", "satisfiable"),
    [
        ("COUNT { (x)-[:R]->() } = 1; NOT EXISTS { (x)-->() }", False),
        ("COUNT { (x)-[:R]->() } <= 1; (y)<-[:R]-(x)-[:R]->(z) REQUIRE y.k = z.k", False),
        ("x.a IS :: STRING; x.a > 5", False),
        ("NOT x:A; (y:A) REQUIRE y.k = 1", False),
        ("(x)-[:R|S]->(y) REQUIRE x.k = 1; (x)-[:T|U]->(y) REQUIRE x.k = 2", None),
        # No graph satisfies these, and the answer must not be yes.
        ("size(x.a) < 0", None),
        ("EXISTS { (x)-->() }; NOT EXISTS { (x)-[*]->(x) }", None),
    ],
)
def test_satisfiability(texts, satisfiable):
    assert verify(map(rule, texts.split("; "))).satisfiable is satisfiable


def test_a_query_rule_is_kept_and_leaves_the_verdict_open():
    [query] = parse_query_rules("MATCH (n) RETURN n", "all.cypher", "all")
    rules = [query, rule("x.k = 1")]
    assert cover(rules).kept == rules
    assert (verify(rules).satisfiable, verify(rules).undecided) == (None, [query])


def related_rules(rng, count):
    """Rules drawn apart hardly ever bear on each other, so these share a few conditions in changing roles."""
    size = {"keys": "p", "values": VALUES, "types": "RS", "whole_language": True}
    first = random_rule(rng, 2, 2, **size)
    pool = [it for _ in range(3) for it in random_rule(rng, pattern=first.pattern, **size).conditions]
    pool += [rule(each).renamed({"x": first.pattern.nodes[0].name}).conclusions[0] for each in simple(rng)]

    def condition():
        one, other = rng.choices(pool, k=2)
        return rng.choice([one, one, one, Not(one), Or.of([one, other])])

    def pattern():
        """Sometimes a more general one."""
        nodes = [replace(it, labels=frozenset()) if rng.random() < 0.2 else it for it in first.pattern.nodes]
        links = [it for it in first.pattern.relationships if it.name or rng.random() < 0.8]
        return replace(first.pattern, nodes=tuple(nodes), relationships=tuple(links))

    for number in range(count):
        premises = tuple(condition() for _ in range(rng.choice([0, 0, 1])))
        drawn = replace(first, pattern=pattern(), premises=premises, conclusions=(condition(),))
        yield replace(rewritten(rng, drawn), name=f"r{number}")


def simple(rng):
    pick, signs = rng.choice, ["=", "<>", "<", "<=", ">", ">="]

    def hop(lengths=("",)):
        inside = f"[{pick(['', ':R', ':R', ':R|S'])}{(length := pick(lengths))}]"
        arrow = pick(["-{}->", "-{}->", "<-{}-", "-{}-"][: 3 if length else 4]).format(inside)
        return f"(x){arrow}{pick(['()', '()', '(:A)', '(x)'])}"

    forms = pick(
        [
            [
                lambda: f"COUNT {{ {hop()} }} {pick(signs)} {pick([0, 1, 1, 1.5, 2])}",
                lambda: f"EXISTS {{ {hop(['', '*', '*0..', '*..2'])} }}",
            ],
            [
                lambda: (
                    f"x.p IS :: {pick(['INTEGER', 'STRING NOT NULL', 'INTEGER | FLOAT', 'LIST<INTEGER>'])}"
                ),
                lambda: f"{pick(['x.p', 'x.p', 'abs(x.p)'])} {pick(signs)} {pick([1, 2, 2.0])}",
                lambda: "x.p IS NULL",
            ],
            [lambda: f"x:{pick(['A', 'B', 'A|B', '!A', '%'])}"],
        ]
    )
    return [pick(forms)() for _ in range(5)]


def test_no_graph_refutes_a_cover_a_conflict_or_an_idle_rule():
    rng, tried = random.Random(1), {"implied": 0, "conflict": 0, "idle": 0}
    graphs = [
        random_graph(rng, rng.randint(1, 3), rng.randint(0, 4), keys="p", values=VALUES) for _ in range(600)
    ]
    for _ in range(150):
        rules = list(related_rules(rng, 4))
        dropped, verdict = cover(rules).dropped, verify(rules)
        told = "\n".join(map(rule_text, rules))
        assert all(implies(by, each) for each, by in dropped), told
        for graph in rng.sample(graphs, 25):
            verdicts = {each: judge(graph, each) for each in rules}
            holding = {each for each in rules if not verdicts[each].violations}
            for implied, by in dropped:
                if holding.issuperset(by) and verdicts[implied].matches:
                    tried["implied"] += 1
                    assert implied in holding, told
            for conflict in verdict.conflicts:
                if all(matches_of(graph, each.pattern) for each in conflict.patterns_of):
                    tried["conflict"] += 1
                    assert not holding.issuperset(conflict.rules), told
            for idle, because in verdict.idle:
                if verdicts[idle].matches:
                    tried["idle"] += 1
                    assert not holding.issuperset([idle, *because]), told
    assert min(tried.values()) > 30, tried


def test_a_rule_implies_itself_however_it_is_written():
    rng = random.Random(2)
    for _ in range(150):
        one = random_rule(rng, 3, 3, values=VALUES, whole_language=True)
        assert implies([rewritten(rng, one)], one), rule_text(one)
