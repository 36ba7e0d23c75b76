import itertools
import random
from collections import Counter

import pytest

from gdbplug.rules.canonical import rule_id
from gdbplug.rules.expressions.comparison import equated
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import rule_text
from tests.support.random_rules import random_rule, rewritten
from tests.support.rules import CONSTANTS


def id_of(text):
    return rule_id(parse_rule("MATCH " + text))


# Users' databases hold these ids. A change here would orphan their decisions and findings.
@pytest.mark.parametrize(
    ("text", "stored"),
    [
        (
            "(p:Person)-[:CREATED]->(f:Product) WHERE f.type = 'film' REQUIRE p.job = 'producer'",
            "87db1c2f5028a86e",
        ),
        ("(y)<-[:LOCATED_IN]-(c:City)-[:LOCATED_IN]->(z) REQUIRE y.name = z.name", "9f775e23db7c6913"),
        ("(a:Person)-[:PARENT_OF]->(b:Person)-[:PARENT_OF]->(a) REQUIRE false", "ecddd9bb44bbfdf3"),
        (
            "(a:Airport), (b:Airport) WHERE a.city = b.city AND a.country = b.country REQUIRE a.tz = b.tz",
            "c69f92ec219740fe",
        ),
        (
            "(a:É:B)-[r]-(b)-->(b) WHERE r.k IN [2, 'é'] AND a.k > b.k REQUIRE a.j IS NULL AND r.k <> b.j",
            "b199696558b23834",
        ),
        ("(a)--(b)--(c)--(a), (d)--(e)--(f)--(g)--(d) WHERE false REQUIRE false", "7d51ee85f1301fcf"),
        ("(a) REQUIRE a.k = [" + ", ".join(CONSTANTS) + "]", "1227916dd393f492"),
        (
            "(a:A|B)-[r:R|S]->(b) WHERE NOT b:% REQUIRE type(r) IN ['S', 'R'] OR a = b OR a.on",
            "bc11c50490c427e4",
        ),
        (
            "(a) REQUIRE COUNT { (a)-[r:R]-(:B) WHERE r.k > 1 } = 1 AND NOT (a)-[*0..3]->(a)",
            "0337445cb798742d",
        ),
        (
            "(a) REQUIRE abs(a.k * 2 - a.j / 2.0) + size(a.s) >= 1 AND a.k IS NOT :: LIST<INTEGER> | DATE",
            "dd0010a032d0adc0",
        ),
        (
            "(a) REQUIRE toLower(trim(a.s)) =~ 'x' OR toUpper(a.s) STARTS WITH a.t OR a.s IS NULL",
            "572102f44341d90b",
        ),
    ],
    ids=range(11),
)
def test_ids_never_change(text, stored):
    assert id_of(text) == stored


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("(a) REQUIRE a.k = 1", "(a) REQUIRE a.k = 1.0 AND a.k = 1", True),
        ("(a) REQUIRE a.k IN [1, 2]", "(a) REQUIRE a.k IN [2, 1, 2]", True),
        ("(a:A|B) REQUIRE (a)-->()", "(x) WHERE x:B OR x:A REQUIRE EXISTS { (y)<-[r]-(x) }", True),
        ("(a), (b) WHERE a <> b REQUIRE false", "(a), (b) REQUIRE false", True),
        ("(a) REQUIRE a.k / 2 = 1", "(a) REQUIRE a.k / 2.0 = 1", False),
        ("(a) REQUIRE a.k + a.j = 'x'", "(a) REQUIRE a.j + a.k = 'x'", False),
        ("(a) REQUIRE (a)-[*]->()", "(a) REQUIRE (a)-[*0..]->()", False),
        ("(a)-->(b) REQUIRE (a)-[:R]->(b)", "(a)-->(b) REQUIRE (b)-[:R]->(a)", False),
        ("(a) REQUIRE EXISTS { (a)-->(x), (a)-->(y) }", "(a) REQUIRE EXISTS { (a)-->(x), (a)-->(x) }", False),
        ("(a) REQUIRE EXISTS { (x) WHERE (x)-->() }", "(a) REQUIRE EXISTS { (x) WHERE ()-->(x) }", False),
        ("(a)-[:R|S]->() REQUIRE false", "(a)-->() REQUIRE false", False),
        ("(a)--(a) REQUIRE false", "(a)-->(a) REQUIRE false", True),
        ("(a) REQUIRE a.k = 1", "(a) REQUIRE a.k = true", False),
        ("(a) REQUIRE a.k = 1", "(a) REQUIRE a.k = '1'", False),
        ("(a) REQUIRE a.k = [1, 2]", "(a) REQUIRE a.k = [2, 1]", False),
        ("(a) REQUIRE a.k = true", "(a) REQUIRE a.k = [true]", False),
        ("(a)-->(b) REQUIRE false", "(a)-[r]->(b) REQUIRE false", False),
        ("(a)-->(b) REQUIRE false", "(a)-->(b)<--(a) REQUIRE false", False),
        (
            "(a)--(b)--(c)--(a), (d)--(e)--(f)--(d) REQUIRE false",
            "(a)--()--()--()--()--()--(a) REQUIRE false",
            False,
        ),
    ],
)
def test_what_counts_as_the_same_rule(one, other, same):
    assert (id_of(one) == id_of(other)) is same


def test_names_and_order_do_not_matter():
    rng = random.Random(1)
    for _ in range(300):
        rule = random_rule(rng, 8, 10, labels="", types=rng.choice(["", "R"]), literals=rng.choice([1, 4]))
        other = rewritten(rng, rule)
        assert rule_id(other) == rule_id(rule), rule_text(rule)
    for _ in range(200):
        rule = random_rule(rng, whole_language=True)
        assert rule_id(rewritten(rng, rule)) == rule_id(rule), rule_text(rule)


def every_spelling(rule):
    def literal(each):
        return frozenset(equated(each) or ()) or each

    def relationship(each):
        ends = (each.source, each.target)
        return ends if each.directed and ends[0] != ends[1] else frozenset(ends), each.type, each.name

    names, spellings = rule.pattern.variables, set()
    for order in itertools.permutations(range(len(names))):
        other = rule.renamed(dict(zip(names, map(str, order), strict=True)))
        relationships = frozenset(Counter(map(relationship, other.pattern.relationships)).items())
        sides = (frozenset(map(literal, side)) for side in (other.premises, other.conclusions))
        spellings.add((frozenset(other.pattern.nodes), relationships, *sides))
    return frozenset(spellings)


def test_ids_are_equal_exactly_when_a_renaming_makes_the_rules_equal():
    rng = random.Random(2)
    rules = [random_rule(rng, 3, 2, "", "", "p", (1,), ["="], literals=1) for _ in range(1000)]
    pairs = {(rule_id(rule), every_spelling(rule)) for rule in rules}
    assert len(pairs) == len({pair[0] for pair in pairs}) == len({pair[1] for pair in pairs}) < 700


@pytest.mark.parametrize(
    "pattern",
    [
        "(), " * 7 + "()",
        ", ".join(f"(hub)-[r{number}]->()" for number in range(7)),
        ", ".join(f"(a)-[r{number}]->(b)" for number in range(12)),
    ],
    ids=["lone nodes", "star", "parallel"],
)
def test_the_most_symmetric_patterns_finish(pattern):
    rule = parse_rule(f"MATCH {pattern} REQUIRE false")
    assert rule_id(rewritten(random.Random(3), rule)) == rule_id(rule)
