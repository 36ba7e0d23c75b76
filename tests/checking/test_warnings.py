import pytest

from gdbplug.checking.check import check
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import graph, sharded

SOURCE = graph(
    {"ann": ("Person", {"age": 30, "name": "Ann"}), "rex": ("Dog", {"breed": "pug"})},
    [("ann", "OWNS", "rex", {"since": 2020})],
)


@pytest.mark.parametrize(
    ("rule", "warning"),
    [
        ("(p:Persn) REQUIRE p.age = 1", "The graph has no label Persn. Did you mean Person?"),
        ("(p:Person:Dog) REQUIRE false", "No node has all of the labels Dog, Person."),
        ("(p)-[:owns]->(d) REQUIRE false", "The graph has no relationship type owns. Did you mean OWNS?"),
        ("(p:Person) WHERE p.aeg = 1 REQUIRE false", "The graph has no property aeg. Did you mean age?"),
        ("(p:Person) WHERE p.zzz = 1 REQUIRE false", "The graph has no property zzz."),
        ("(p:Person) WHERE p.breed = 'pug' REQUIRE false", "No Person node has the property breed."),
        ("(p)-[r]->(d) WHERE r.age = 1 REQUIRE false", "No relationship has the property age."),
        ("(p:Person) WHERE p.age = '30' REQUIRE false", "'30' is a string, but age holds only numbers."),
        (
            "(p:Person) WHERE p.age IN [1, true] REQUIRE false",
            "true is a boolean, but age holds only numbers.",
        ),
        (
            "(p) WHERE p.age < p.name REQUIRE false",
            "In p.age < p.name, age holds only numbers and name only strings.",
        ),
        ("(p) REQUIRE p:Dog|Persn", "The graph has no label Persn. Did you mean Person?"),
        ("(p)-[:OWNS|OWN]->() REQUIRE false", "The graph has no relationship type OWN. Did you mean OWNS?"),
        ("(p) REQUIRE (p)-[:OWNZ*]->()", "The graph has no relationship type OWNZ. Did you mean OWNS?"),
        ("(p) REQUIRE COUNT { (p)-->(:Dgo) } = 1", "The graph has no label Dgo. Did you mean Dog?"),
        ("(p) REQUIRE (p)-[{age: 1}]->()", "No relationship has the property age."),
        (
            "(p) WHERE toLower(p.nmae) = 'a' REQUIRE false",
            "The graph has no property nmae. Did you mean name?",
        ),
        ("(p) WHERE p.age =~ '3.' REQUIRE false", "In p.age =~ '3.', age holds only numbers."),
        ("(p) WHERE p:Dog OR p.age = '30' REQUIRE false", "'30' is a string, but age holds only numbers."),
        (
            "(a)-[:OWNS]->(b) REQUIRE a <> b",
            "a <> b is always true, since different variables take different nodes. "
            "To forbid loops, write MATCH (a)-[:OWNS]->(a) REQUIRE false.",
        ),
        (
            "(a), (b) WHERE a = b REQUIRE false",
            "a = b is never true, since different variables take different nodes.",
        ),
        ("(a), (b) WHERE a <> b REQUIRE NOT EXISTS { (a)-->(c) WHERE c = b }", None),
        ("(p:Person)-[r:OWNS]->(d) WHERE p.age > 2.5 REQUIRE r.since = 2020.0", None),
    ],
)
def test_what_cannot_match_is_pointed_out(rule, warning):
    (result,) = check(sharded(SOURCE, 2), [parse_rule(f"MATCH {rule}")]).rules
    assert result.warnings == ((warning,) if warning else ())
