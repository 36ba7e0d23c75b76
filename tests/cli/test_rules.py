import pytest
from neo4j.exceptions import ClientError

from gdbplug.rules.syntax.parser import parse_rules
from tests.support.cli import gdbplug, gdbplug_json

RULES = """
RULE same_tz MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz
RULE narrower MATCH (a:Airport), (b:Airport) WHERE a.city = b.city AND a.land = b.land REQUIRE a.tz = b.tz
RULE `[red]named` MATCH (a:Airport) REQUIRE a.name IS NOT NULL
"""
CLASH = "CREATE (:Airport {name: 'a', city: 'Oslo', tz: 1}), (:Airport {name: 'b', city: 'Oslo', tz: 2})"


@pytest.fixture
def write(tmp_path):
    def write(text, name="rules.gfd"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def rules(database, neo4j_server, write):
    """Runs `gdbplug rules` on a database that holds RULES. With `json`, returns the listed rules by name."""

    def run(*arguments, json=False):
        if json:
            listed = gdbplug_json("rules", *arguments, env=neo4j_server.env)["rules"]
            return {rule["name"]: rule for rule in listed}
        return gdbplug("rules", *arguments, env=neo4j_server.env)

    assert len(run("add", write(RULES), json=True)) == 3
    return run


def refuses(database, statement):
    with database.driver.session() as session:
        try:
            session.run(statement).consume()
        except ClientError as error:
            return "breaks the rule" in error.message
    return False


def test_export_of_a_file_needs_no_database(write, tmp_path):
    path = write(RULES)
    assert parse_rules(gdbplug("rules", "export", path).stdout) == parse_rules(RULES)
    assert gdbplug("rules", "export", path, "--cypher", "--output", tmp_path / "out.cypher").stdout == ""
    for rule in gdbplug_json("rules", "export", path)["rules"]:
        assert (
            f"// {rule['name']}: {rule['sentence']}\n{rule['cypher']};"
            in (tmp_path / "out.cypher").read_text()
        )


def test_cover_of_a_file_prints_a_rule_file(write):
    path = write(RULES + "RULE idle MATCH (a) WHERE a.k > 1 REQUIRE a.k IS NOT NULL")
    result = gdbplug("rules", "cover", path)
    assert [rule.name for rule in parse_rules(result.stdout)] == ["same_tz", "[red]named"]
    assert "narrower follows from same_tz.\nidle holds in every graph." in result.stderr
    assert "a.k > 1 (idle)" in " ".join(result.stderr.split())
    implied = gdbplug_json("rules", "cover", path)["implied"]
    assert [(each["name"], each["by"], each["removed"]) for each in implied] == [
        ("narrower", ["same_tz"], False),
        ("idle", [], False),
    ]


def test_verify_of_files(write):
    assert gdbplug_json("rules", "verify", write(RULES))["satisfiable"] is True
    undecided = gdbplug("rules", "verify", write("RULE adult MATCH (p) REQUIRE p.age >= 18"))
    assert (undecided.exit_code, undecided.stdout[:9]) == (0, "Undecided")
    assert "p.age >= 18 (adult)" in " ".join(undecided.stdout.split())
    files = write(RULES), write("RULE nameless MATCH (a) REQUIRE a.name IS NULL", "more.gfd")
    assert gdbplug_json("rules", "verify", *files, exit_code=1)["conflicts"][0]["rules"] == [
        "[red]named",
        "nameless",
    ]
    assert "- [red]named: Every Airport has a value for name." in gdbplug("rules", "verify", *files).stdout


@pytest.mark.parametrize("command", ["add", "export", "cover", "verify"])
def test_bad_files_are_refused_before_any_connection(command, write, tmp_path):
    for path, message in (
        (write("RULE a\nMATCH (a) REQUIRE b.k = 1"), "rules.gfd:2:19: the variable b"),
        (write("// nothing", "empty.gfd"), "There is no rule in"),
        (tmp_path / "absent.gfd", "absent.gfd"),
    ):
        result = gdbplug("rules", command, path)
        assert result.exit_code == 2
        assert message in result.stderr


def test_decisions(rules):
    assert rules("reject", "narrower", json=True)["narrower"]["status"] == "rejected"
    assert set(rules("list", "--status", "accepted", json=True)) == {"same_tz", "[red]named"}
    assert {rule.name for rule in parse_rules(rules("export").stdout)} == {"same_tz", "[red]named"}
    assert rules("accept", "narrower").stdout.startswith("Accepted narrower: Airports with the same")
    assert "[red]named" in rules("list").stdout
    assert rules("remove", "[red]named").exit_code == 0
    assert set(rules("list", json=True)) == {"same_tz", "narrower"}
    typo = rules("remove", "narrower", "same_ts")
    assert (typo.exit_code, len(rules("list", json=True))) == (2, 2)
    assert "Did you mean same_tz?" in typo.stderr


def test_shown_and_exported_cypher_runs_as_it_is(rules, database):
    database.write(CLASH)
    assert len(database.read(rules("export", "same_tz", "--cypher").stdout)) == 2
    assert len(database.read(rules("show", "same_tz").stdout.partition("Browser:")[2])) == 2


def test_cover_removes_stored_rules_unless_told_not_to(rules):
    assert "narrower follows from same_tz." in rules("cover", "--no-write").stdout
    assert "narrower" in rules("list", json=True)
    assert "RULE narrower" in rules("cover").stdout
    assert "narrower" not in rules("list", json=True)
    assert rules("verify").stdout.startswith("Satisfiable: no conflict in 2 rules.")


@pytest.mark.usefixtures("apoc_database")
@pytest.mark.parametrize(
    "ending",
    [
        ("rules", "enforce", "--off", "same_tz"),
        ("rules", "reject", "same_tz"),
        ("rules", "remove", "same_tz"),
        ("uninstall", "--yes"),
    ],
    ids=" ".join,
)
def test_ways_to_end_enforcement(rules, database, neo4j_server, ending):
    assert rules("enforce", "same_tz", json=True)["same_tz"]["enforced"]
    assert refuses(database, CLASH)
    assert gdbplug(*ending, env=neo4j_server.env).exit_code == 0
    assert not refuses(database, CLASH)
    assert not database.run("SHOW INDEXES WHERE name STARTS WITH 'gdbplug_enforce'")


@pytest.mark.usefixtures("apoc_database")
def test_enforcement_survives_cover_follows_a_replacement_and_can_end_without_its_rule(
    rules, database, write
):
    rules("enforce", "narrower")
    rules("cover")
    assert rules("list", json=True)["narrower"]["enforced"]
    changed = write("RULE narrower MATCH (a:Airport) REQUIRE a.tz = 1")
    assert rules("add", changed).exit_code == 2
    assert rules("add", changed, "--replace", json=True)["narrower"]["enforced"]
    assert refuses(database, CLASH)
    database.write("MATCH (rule:GdbplugRule) DETACH DELETE rule")
    assert rules("enforce", "--off", "narrower").exit_code == 0
    assert not refuses(database, CLASH)
