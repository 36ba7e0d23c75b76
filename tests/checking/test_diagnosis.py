"""What findings say, and whom they name, under conditions that are no literals."""

import pytest

from gdbplug.checking.check import check
from gdbplug.checking.results import Fault, finding_from_json
from gdbplug.graph.adjacency import Direction
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import graph, sharded

SOURCE = graph(
    {
        "ann": ("Person", {"mail": "Ann@x.org", "age": 30, "net": 2.0, "tax": 1, "gross": 3, "tags": ["a"]}),
        "bob": ("Person Robot", {"mail": " ann@x.org", "age": "5", "net": 2, "tax": 1, "gross": 4}),
        "rex": ("Dog", {}),
        "who": ("", {}),
        "car": ("Car", {"owner": "ann@x.org", "seats": 2}),
        "van": ("Car", {}),
        "bus": ("Car", {}),
    },
    [
        ("ann", "OWNS", "car", {"share": 1}),
        ("ann", "OWNS", "car", {"share": "half"}),
        ("rex", "OWNS", "van"),
        ("who", "OWNS", "van"),
        ("ann", "KNOWS", "bob"),
    ],
)

EXAMPLES = """
(c:Car) REQUIRE COUNT { (c)<-[:OWNS]-(:Person) } = 1
car surplus_relationship: Car car has 2 OWNS relationships from a Person; expected exactly one.
van missing_relationship: Car van has no OWNS from a Person.
bus missing_relationship: Car bus has no OWNS from a Person.

(c:Car) REQUIRE COUNT { (c)<--() } >= 3 OR c.seats IS NULL
car missing_relationship: Car car has 2 incoming relationships; expected at least 3.

(c:Car) WHERE NOT (c)--() REQUIRE false
bus missing_relationship: Car bus has no relationship.

(p:Robot) REQUIRE NOT (p)<-[:KNOWS]-({age: 30})
bob surplus_relationship: Person:Robot bob has a KNOWS from a node with age 30, which the rule forbids.

(p)-[:OWNS]->(c) REQUIRE COUNT { (p)-[:OWNS]->(c) } = 1
ann parallel_relationship: Person ann has 2 OWNS relationships to Car car; expected exactly one.

(o)-[:OWNS]->(:Car) REQUIRE o:Person|Company
rex wrong_end: Dog rex has an outgoing OWNS, but is not a Person or a Company.
who missing_label: who has an outgoing OWNS, but is not a Person or a Company.

(o)-[:OWNS]->(c) WHERE o:Dog REQUIRE false
rex wrong_end: Dog rex has an outgoing OWNS, but is a Dog.

(p:Person) REQUIRE p:!Robot
bob extra_label: Person:Robot bob is a Robot, which the rule forbids.

(n) REQUIRE n:%
who missing_label: who has no label.

(p:Person) REQUIRE p.age IS :: INTEGER AND p.net IS :: FLOAT
bob wrong_type: On Person:Robot bob, age is the text '5'; expected an integer.
bob wrong_type: On Person:Robot bob, net is the integer 2; expected a float.

(p:Person) REQUIRE p.tags IS :: LIST<STRING> NOT NULL
bob missing_value: Person:Robot bob has no tags.

()-[r:OWNS]->() REQUIRE r.share IS :: INTEGER
ann wrong_type: On the relationship from Person ann to Car car, share is the text 'half'; expected an integer.

(p:Person) REQUIRE p.mail =~ '[^ ]+'
bob wrong_value: Person:Robot bob has mail ' ann@x.org', which does not match '[^ ]+'.

(p:Person) REQUIRE NOT p.age IN ['5', 'N/A']
bob wrong_value: Person:Robot bob has age '5', which is among ['5', 'N/A'].

(p:Person) REQUIRE p.mail = trim(p.mail)
bob wrong_value: Person:Robot bob has mail ' ann@x.org', which breaks p.mail = trim(p.mail); \
expected 'ann@x.org'.

(p:Person) REQUIRE p.gross - p.tax = p.net
bob wrong_value: Person:Robot bob has gross 4, tax 1 and net 2, which breaks p.gross - p.tax = p.net.

(a:Person), (b:Person) WHERE toLower(trim(a.mail)) = toLower(trim(b.mail)) REQUIRE false
ann bob duplicate: Person ann and Person:Robot bob share the lower-case trimmed mail 'ann@x.org'.

(p:Person)-[:OWNS]->(c) REQUIRE c.owner = toUpper(p.mail)
car wrong_value: Car car has owner 'ann@x.org'; expected 'ANN@X.ORG', unless the other side is wrong.

(p:Person) REQUIRE EXISTS { (p)-[*]->(:Car) }
bob missing_relationship: Person:Robot bob does not reach a Car.

(c:Car) REQUIRE (c)<-[:OWNS]-() OR c:Dog
bus other: Car bus both has no incoming OWNS and is not a Dog, which the rule forbids.

(a:Robot), (b:Dog) REQUIRE (a)-[:KNOWS]->(b)
bob other: Person:Robot bob (as a) breaks EXISTS { (a)-[:KNOWS]->(b) }.

(d:Dog) REQUIRE EXISTS { (d)-->()<--(:Person) }
rex other: Dog rex breaks EXISTS { (d)-[]->()<-[]-(:Person) }.
"""


def findings(text, source=SOURCE):
    return check(sharded(source, 3), [parse_rule(f"MATCH {text}")]).rules[0].findings


@pytest.mark.parametrize("example", EXAMPLES.strip().split("\n\n"), ids=lambda example: example[:50])
def test_a_finding_says_the_thing(example):
    text, *expected = example.split("\n")
    found = findings(text)
    assert [f"{' '.join(it.suspect_ids)} {it.suspects[0].fault}: {it.sentence}" for it in found] == expected
    assert [finding_from_json(it.to_json()).sentence for it in found] == [it.sentence for it in found]


def test_a_suspect_carries_what_a_repair_needs():
    [surplus, missing] = findings("(c:Car) REQUIRE COUNT { (c)<-[:OWNS]-() } = 1")[1:]
    [wrong_end, _] = findings("(o)-[:OWNS]->(:Car) REQUIRE o:Person")
    [parallel] = findings("(p)-[:OWNS]->(c) REQUIRE COUNT { (p)-[:OWNS]->(c) } = 1")
    assert [node.id for node in surplus.suspects[0].neighbours.nodes] == ["rex", "who"]
    assert missing.suspects[0].neighbours == (("OWNS",), Direction.IN, (), ())
    assert (wrong_end.suspects[0].labels, wrong_end.suspects[0].neighbours.nodes[0].id) == (
        ("Person",),
        "van",
    )
    assert (parallel.suspects[0].node.id, parallel.suspects[0].end.id) == ("ann", "car")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("(a:Person), (b:Person) WHERE a.tax = b.tax", Fault.DUPLICATE),
        ("(a)-[:OWNS]->(c), (a)-[:OWNS]->(c)", Fault.PARALLEL_RELATIONSHIP),
        ("(a)-[:OWNS]->(c)<-[:OWNS]-(b)", Fault.SURPLUS_RELATIONSHIP),
        ("(a)-[:KNOWS]->(b)", Fault.OTHER),
    ],
)
def test_the_form_of_a_negative_rule_gives_its_fault(text, fault):
    assert {suspect.fault for it in findings(f"{text} REQUIRE false") for suspect in it.suspects} == {fault}


@pytest.mark.parametrize("text", ["REQUIRE NOT (t)-[:UP*]->(t)", "WHERE (t)-[:UP*]->(t) REQUIRE false"])
def test_each_cycle_is_one_finding_in_order(text):
    links = ["ac", "cb", "ba", "dd", "ef", "fe", "fg", "gf", "ha", "bi"]
    source = graph({name: ("T", {}) for name in "ihgfedcba"}, [(start, "UP", end) for start, end in links])
    assert [(it.suspect_ids, it.sentence) for it in findings(f"(t) {text}", source)] == [
        (
            ["e", "f", "g"],
            "A cycle of 2 UP relationships: T e → T f → T e. Other cycles join it to 1 more node.",
        ),
        (["a", "b", "c"], "A cycle of 3 UP relationships: T a → T c → T b → T a."),
        (["d"], "A cycle of 1 UP relationship: T d → T d."),
    ]
