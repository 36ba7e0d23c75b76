import json

import pytest
from neo4j.exceptions import Neo4jError

from gdbplug.rules.constraints import constraints_for
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.cli import gdbplug

PAIR = "(a:A), (b:A) WHERE a.k = b.k"
REQUIREMENTS = {
    f"{PAIR} REQUIRE false": ["(n.k) IS UNIQUE"],
    f"{PAIR} AND b.j = a.j AND a <> b AND a.k IS NOT NULL REQUIRE a = b": ["(n.j, n.k) IS UNIQUE"],
    "(a:A) REQUIRE a.k IS NOT NULL": ["a.k IS NOT NULL"],
    "(a:A) REQUIRE a.k IS :: INTEGER | FLOAT": ["a.k IS :: INTEGER | FLOAT"],
    "(a:A) REQUIRE a.k IS :: DATE NOT NULL": ["a.k IS :: DATE", "a.k IS NOT NULL"],
    "(a:A) WHERE a.k IS NOT NULL REQUIRE a.k IS :: DATE NOT NULL": ["a.k IS :: DATE"],
    "(a:A) REQUIRE a.`k j` IS :: LIST<STRING>": ["a.`k j` IS :: LIST<STRING NOT NULL>"],
    "()-[r:R]->() REQUIRE r.k IS NOT NULL": ["r.k IS NOT NULL"],
}
WITHOUT = [
    f"{PAIR} AND a.j = 1 REQUIRE false",
    f"{PAIR} AND a.j IS NOT NULL REQUIRE false",
    f"{PAIR} REQUIRE a.j = b.j",
    "(a:A), (b:B) WHERE a.k = b.k REQUIRE false",
    "(a:A), (b:A) WHERE a.k = b.j REQUIRE false",
    "(a:A), (b:A) WHERE toLower(a.k) = toLower(b.k) REQUIRE false",
    "(a:A:B) REQUIRE a.k IS NOT NULL",
    "(a) REQUIRE a.k IS NOT NULL",
    "(a:A) WHERE a.j IS NOT NULL REQUIRE a.k IS NOT NULL",
    "(a:A) REQUIRE a.k IS NOT :: STRING",
    "(:A)-[r:R]->() REQUIRE r.k IS NOT NULL",
    "(a)-[r:R]->() REQUIRE a.k IS NOT NULL",
]


def of(text):
    return constraints_for(parse_rule(f"MATCH {text}"))


@pytest.mark.parametrize(("text", "requirements"), [*REQUIREMENTS.items(), *((it, []) for it in WITHOUT)])
def test_which_constraints_say_what_a_rule_says(text, requirements):
    assert [each.requirement for each in of(text).constraints] == requirements
    assert of(text).whole == bool(requirements)


def test_community_edition_takes_just_those_that_need_no_other(database):
    for number, text in enumerate(REQUIREMENTS):
        for statement in of(text).statements(f"rule {number}"):
            if of(text).needs_enterprise:
                with pytest.raises(Neo4jError, match="Enterprise Edition"):
                    database.driver.execute_query(statement)
            else:
                assert database.driver.execute_query(statement).summary.counters.constraints_added == 1


def test_export(tmp_path):
    file = tmp_path / "rules.gfd"
    file.write_text(f"""
        RULE key MATCH {PAIR} REQUIRE false
        RULE sound MATCH (a:A) REQUIRE a.k IS NOT NULL AND a.k > 0
        RULE positive MATCH (a:A) REQUIRE a.k > 0
    """)
    result = gdbplug("rules", "export", "--constraints", file)
    assert [line for line in result.stdout.splitlines() if not line.startswith(("// key", "// sound"))] == [
        "// For any edition.",
        "CREATE CONSTRAINT key IF NOT EXISTS FOR (n:A) REQUIRE (n.k) IS UNIQUE;",
        "",
        "// Needs Enterprise Edition. It holds only a part of the rule.",
        "CREATE CONSTRAINT sound IF NOT EXISTS FOR (a:A) REQUIRE a.k IS NOT NULL;",
    ]
    assert "no constraint for 1 rule of 3" in result.stderr
    rules = json.loads(gdbplug("rules", "export", "--constraints", "--json", file).stdout)["rules"]
    assert [(each["needs_enterprise"], each["whole"]) for each in rules] == [(False, True), (True, False)]
    assert gdbplug("rules", "export", "--constraints", "--cypher", file).exit_code == 2
