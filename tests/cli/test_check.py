from xml.etree import ElementTree

import pytest

from gdbplug.database.annotations.reading import read_annotations
from gdbplug.database.annotations.rule_store import add_rules
from gdbplug.rules.syntax.parser import parse_rules
from tests.support.cli import gdbplug, gdbplug_json

HOLDS = "RULE named MATCH (p:Person) REQUIRE p.name IS NOT NULL\n"
BROKEN = "RULE adults MATCH (p:Person) REQUIRE p.age >= 18\n"
PEOPLE = 15


@pytest.fixture
def folder(tmp_path):
    people = "".join(f"p{number},Person,[red]<Kid>\x1b {number},{number}\n" for number in range(PEOPLE))
    (tmp_path / "nodes.csv").write_text(f":ID,:LABEL,name,age:int\n{people}")
    (tmp_path / "relationships.csv").write_text(":START_ID,:END_ID,:TYPE\np0,p1,KNOWS\n")
    return tmp_path


def rules(folder, text):
    (folder / "rules.gfd").write_text(text)
    return folder / "rules.gfd"


def run(folder, text, *more):
    return gdbplug("check", rules(folder, text), "--graph", folder, *more)


def test_rules_that_hold_exit_with_0(folder):
    result = run(folder, HOLDS)
    assert (result.exit_code, result.stdout) == (0, "named: holds on 15 matches\n")


def test_violations_exit_with_1_and_show_ten_findings_as_plain_text(folder):
    result = run(folder, HOLDS + BROKEN)
    assert result.exit_code == 1
    assert "adults: 15 violations in 15 matches, 15 findings" in result.stdout
    assert result.stdout.count('- Person "[red]<Kid>\\x1b') == 10
    assert "and 5 more" in result.stdout
    assert "2 rules checked: 1 held, 1 violated." in result.stdout


@pytest.mark.parametrize(("flags", "shown"), [((), PEOPLE), (("--limit", 2), 2), (("--limit", 0), 0)])
def test_json_has_every_finding_unless_limited_and_always_the_count(folder, flags, shown):
    document = gdbplug_json("check", rules(folder, BROKEN), "--graph", folder, *flags, exit_code=1)
    (rule,) = document["rules"]
    assert (rule["name"], rule["violations"], rule["finding_count"]) == ("adults", PEOPLE, PEOPLE)
    assert [finding["suspects"] for finding in rule["findings"]] == [
        [f"p{number}"] for number in range(shown)
    ]
    assert set(document["timings"]) == {"load", "compute", "write"}


def test_explain_shows_parts_engine_join_and_sharing(folder):
    star = "MATCH (a:Person)-[:KNOWS]->(h)<-[:KNOWS]-(b:Person) WHERE a.age > 3 REQUIRE a.age = b.age\n"
    text = " ".join(
        run(folder, f"RULE one {star} RULE two {star}", "--explain", "--engine", "rustworkx").stdout.split()
    )
    assert (
        "Match (a:Person)-[:KNOWS]->(h) with rustworkx VF2, from h (15 candidates), keeping a.age > 3."
        in text
    )
    assert "Join the 2 parts on the hub h, counting by group without listing." in text
    assert "The matching is shared with two." in text


def test_a_typo_warns(folder):
    result = run(folder, "RULE typo MATCH (p:Persons) REQUIRE false")
    assert "typo: The graph has no label Persons. Did you mean Person?" in result.stderr


def test_a_spent_budget_exits_with_3_and_never_holds(folder):
    result = run(folder, HOLDS, "--time-budget", 1e-9, "--junit", folder / "junit.xml")
    assert result.exit_code == 3
    assert "named: unfinished, because its time budget ran out" in result.stdout
    assert ElementTree.parse(folder / "junit.xml").find("*/testcase/error").get("type") == "unfinished"


def test_junit_has_a_case_for_each_rule(folder):
    run(folder, HOLDS + BROKEN, "--junit", folder / "junit.xml")
    suite = ElementTree.parse(folder / "junit.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "failures", "errors")] == ["2", "1", "0"]
    passed, failed = suite
    assert (passed.get("name"), list(passed)) == ("named", [])
    assert failed.find("failure").text.count("<Kid>\\x1b") == PEOPLE


def test_junit_does_not_pass_a_mistyped_rule(folder):
    run(folder, "RULE typo MATCH (p:Persn) REQUIRE false", "--junit", folder / "junit.xml")
    suite = ElementTree.parse(folder / "junit.xml").find("testsuite")
    assert suite.get("skipped") == "1"
    assert suite.find("testcase/skipped").get("message") == "The graph has no label Persn."


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("RULE r MATCH (p REQUIRE false", (), "rules.gfd:1:17: expected"),
        ("// nothing\n", (), "no rules"),
        (HOLDS, ("--limit", -1), "0 or more"),
        (HOLDS, ("--time-budget", "nan"), "more than 0"),
        (HOLDS, ("--junit", "no/such/folder/junit.xml"), "no/such/folder"),
    ],
)
def test_bad_input_exits_with_2(folder, text, flags, message):
    result = run(folder, text, *flags)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_graph_file_needs_a_rule_file(folder):
    result = gdbplug("check", "--graph", folder)
    assert (result.exit_code, "No rules were given" in result.stderr) == (2, True)


def test_accepted_rules_are_checked_and_stored_whatever_the_limit(database, neo4j_server):
    env = neo4j_server.env
    database.write("UNWIND [3, 4, 40] AS age CREATE (:Person {age: age})")
    assert "no accepted rules" in gdbplug("check", env=env).stderr
    add_rules(database, parse_rules(BROKEN))
    assert gdbplug_json("check", "--no-write", env=env, exit_code=1)["violations"] == 2
    assert not read_annotations(database).findings
    assert len(gdbplug_json("check", "--limit", 1, env=env, exit_code=1)["rules"][0]["findings"]) == 1
    assert len(read_annotations(database).findings) == 2
