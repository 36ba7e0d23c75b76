import random

import pytest

from gdbplug.rules.cypher import violations_query
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.expressions.null_test import guarded
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.random_rules import random_rule

EXAMPLES = """
(a:Airport) WHERE a.country = 'US' AND a.size IN [1, 2] REQUIRE a.altitude >= 0 AND a.closed IS NULL
Every Airport with country 'US' and size 1 or 2 has altitude at least 0 and no closed.

(a:Order) REQUIRE a.placed <= a.shipped
Every Order's placed is at most its shipped.

(f:Filing) WHERE f.begin IS NOT NULL AND f.end IS NOT NULL REQUIRE f.begin <= f.end
Every Filing's begin is at most its end, where both are set.

(e:Entity) WHERE e.name IS NOT NULL REQUIRE e.name = trim(e.name)
No Entity has a name with a space at either end.

(e:Entity) REQUIRE toLower(e.mail) = e.mail
Every Entity has a mail without a capital letter.

(f:Filing) WHERE f.bank IS NOT NULL REQUIRE NOT f.bank IN ['N/A', '?']
No Filing has bank 'N/A' or '?'.

()-[r:RATED]->() WHERE r.stars IS NOT NULL REQUIRE r.stars <> -1
No RATED relationship has stars -1.

()-[r:RATED]->() REQUIRE r.stars <= 5
Every RATED relationship has stars at most 5.

(a:User) WHERE a.age < 0 REQUIRE false
No User has age less than 0.

(a:City), (b:City) WHERE a.id = b.id REQUIRE false
No two Cities have the same id.

(a:Airport), (b:Airport) WHERE a.city = b.city AND a.tz IS NOT NULL AND b.tz IS NOT NULL REQUIRE a.tz = b.tz
Airports with the same city have the same tz, where it is set.

(p:Person)-[:CREATED]->(f:Product) WHERE f.type = 'film' REQUIRE p.job = 'producer'
A Person that created a Product with type 'film' has job 'producer'.

(o:Order)-[:PLACED_AT]->(s:Shop) REQUIRE s.currency = o.currency
An Order has the same currency as the Shop it is placed at.

(r:Route)-[:DEPARTS_FROM]->(a:Airport) WHERE a.iata IS NOT NULL REQUIRE a.iata = r.sourceCode
A Route's sourceCode equals the iata of the Airport it departs from, where iata is set.

(c:Customer)-[:PURCHASED]->(o:Order) REQUIRE c.city = o.shipCity AND c.id = o.id
A Customer's city and id equal the shipCity and id of each Order it purchased.

(a:Product)-[:SUPPLIED_BY]->(s:Supplier)<-[:SUPPLIED_BY]-(b:Product) REQUIRE a.code = b.code
Products supplied by the same Supplier have the same code.

(a:Shop)-[:SUPPLIES]->(p:Product)<-[:SUPPLIES]-(b:Shop) REQUIRE false
No two Shops supply the same Product.

(y:City)<-[:HAS_CAPITAL]-(x:Country)-[:HAS_CAPITAL]->(z:City) REQUIRE false
No Country has more than one City as its capital.

(k2:Country)<-[:IN_COUNTRY]-(c:City)-[:IN_REGION]->(r:Region)-[:PART_OF]->(k:Country) REQUIRE false
When a City is in a Region that is part of a Country, the City is in no other Country.

(a:Person)-[:PARENT_OF]->(b:Person)-[:PARENT_OF]->(a) REQUIRE false
It never happens that a Person is a parent of another Person that is a parent of the first Person.

(c:Country)-[:BORDERS]->(c) REQUIRE false
No Country borders itself.

(u:User)-[r:RATED]->(m) WHERE m.year > 2000 REQUIRE r.stars <> 0
When a User has a RATED relationship to a node with year greater than 2000, the RATED relationship has stars \
other than 0.

(a:A)-[:KNOWS]->(b:A) WHERE a.k IS NOT NULL REQUIRE a.k = b.k
When an A with a value for k knows another A, the two A nodes have the same k.

(i:Instance) REQUIRE COUNT { (i)<-[:RESOURCE]-(:Account) } = 1
Every Instance has exactly one RESOURCE from an Account.

(i:Instance) WHERE NOT (i)--(:Account) REQUIRE false
Every Instance has a relationship to or from an Account.

(t:Team) REQUIRE COUNT { (t)-[:LEAD]->() } <= 2
Every Team has at most 2 outgoing LEAD relationships.

(o)-[:OWNS]->(:Car) REQUIRE o:Person|Company
A node that owns a Car is either a Person or a Company.

(u:User)-[:RATED]->(m:Movie) REQUIRE COUNT { (u)-[:RATED]->(m) } = 1
When a User rated a Movie, the User has exactly one RATED to the Movie.

(t:Term) REQUIRE NOT EXISTS { (t)-[:IS_A*]->(t) }
No Term is on a cycle of IS_A.

(p:Person) REQUIRE NOT p:Company
No Person is a Company.

(t:Term) WHERE t.id <> 'root' REQUIRE EXISTS { (t)-[:IS_A*]->(:Term {id: 'root'}) }
Every Term with id other than 'root' reaches a Term with id 'root' over IS_A.

(o:Order) REQUIRE o.total IS :: FLOAT NOT NULL AND o.code =~ '[A-Z]+' AND NOT isEmpty(o.note)
Every Order has a total that is a float, a code that matches '[A-Z]+' and a note that is not empty.

(o:Order) REQUIRE o.shipped IS NULL OR o.shipped >= o.placed
For every Order, either the Order has no shipped or the Order's shipped is at least its placed.

(p:Post) WHERE NOT p:Draft REQUIRE 'new' IN p.tags OR size(p.tags) > 2
Every Post that is not a Draft has either 'new' among its tags or tags length greater than 2.

(a:Person), (b:Person) WHERE toLower(trim(a.email)) = toLower(trim(b.email)) REQUIRE false
No two People have the same lower-case trimmed email.
"""


@pytest.mark.parametrize("example", EXAMPLES.strip().split("\n\n"), ids=lambda example: example[-40:])
def test_wording(example):
    text, expected = example.split("\n")
    assert sentence(parse_rule("MATCH " + text)) == expected


def test_any_rule_gets_one_line_that_leaves_out_no_label_or_key():
    rng = random.Random(1)
    for number in range(1500):
        nodes = rng.choice((2, 3, 8))
        rule = random_rule(
            rng,
            nodes,
            nodes,
            ["Shop", "Town"],
            ["OWNS", "X1"],
            ["size", "age", "tint"],
            whole_language=number % 4 == 0,
        )
        said = sentence(rule)
        assert said[0].isupper() and said.endswith(".") and "  " not in said and "None" not in said, said
        wanted = {label for node in rule.pattern.nodes for label in node.labels}
        wanted |= {term.key for each in rule.conditions if not guarded(each) for term in each.properties}
        assert rule.vacuous or all(word in said for word in wanted), said


@pytest.mark.parametrize("test", ["= true", "IS NULL", "IN [true]", "<= datetime('2020-01-01T00:00Z')"])
def test_tests_of_tests_do_not_double_the_work_at_each_level(test):
    rule = parse_rule("MATCH (a) REQUIRE " + "(" * 29 + "a.k = 1" + f") {test}" * 29)
    assert "a.k = 1" in sentence(rule)
    assert violations_query(rule).count("a.k") == 1
