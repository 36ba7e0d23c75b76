"""Reading .cypher files, and what the commands that need no database say of them."""

import pytest

from gdbplug.errors import InputError
from gdbplug.formats.rule_files import read_rules
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.query_rule import parse_query_rules
from tests.support.cli import gdbplug, gdbplug_json

CHECKS = r"""// Copyright

// Nobody is an island.
// orphans
MATCH (n:`odd;``label`) // not here;
WHERE n.a = 'it\'s; //' OR n.b = "\\" /* nor; here' */
RETURN n; // trailing
;
// ------
RETURN 'http://x' AS a;
/* block */ RETURN 3 // the end; really
"""


def test_statements_end_only_at_a_bare_semicolon_and_take_the_name_above_them():
    first, second, third = parse_query_rules(CHECKS, "my checks.cypher", "my checks")
    assert [it.name for it in (first, second, third)] == ["orphans", "my_checks_2", "my_checks_3"]
    assert first.query == "\n".join(CHECKS.splitlines()[4:6]) + "\nRETURN n"
    assert (second.query, third.query) == ("RETURN 'http://x' AS a", "RETURN 3")
    assert (first.description, second.description) == ("Nobody is an island.", "")
    assert [it.place[1:] for it in (first, second, third)] == [(5, 1), (10, 1), (11, 13)]


def test_an_id_ignores_layout_and_comments_but_not_text():
    texts = ["RETURN 'a b' AS x", "// name\nRETURN  'a b' /* why */\n AS x;", "RETURN 'a  b' AS x"]
    one, same, other = (rule_id(parse_query_rules(text, "f", "f")[0]) for text in texts)
    assert one == same != other


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("RETURN 1;\nRETURN 'open;", "qa.cypher:2:8: this text is never closed"),
        ("RETURN 1 /* open", "qa.cypher:1:10: this comment is never closed"),
        ("// a\nRETURN 1;\n// a\nRETURN 2", "qa.cypher:4:1: another query is called a"),
        (":param n => 1;", "command of cypher-shell"),
        ("CYPHER runtime=slotted explain MATCH (n) RETURN n", "cannot start with EXPLAIN"),
    ],
)
def test_mistakes_are_shown_in_their_place(text, told):
    with pytest.raises(InputError, match=told):
        parse_query_rules(text, "qa.cypher", "qa")


def test_a_rule_file_may_still_end_in_cypher(tmp_path):
    (file := tmp_path / "old.cypher").write_text("// old\nrule adults MATCH (p) REQUIRE p.age >= 18")
    assert read_rules(file)[0].properties


def test_commands_without_a_database(tmp_path):
    (queries := tmp_path / "qa.cypher").write_text(CHECKS)
    (rules := tmp_path / "more.gfd").write_text("RULE one MATCH (x) REQUIRE x.k = 1")
    (graph := tmp_path / "graph.txt").write_text("1 2\n")

    refused = gdbplug("check", rules, queries, "--graph", graph)
    assert refused.exit_code == 2 and "qa.cypher:5:1: orphans is a query rule" in refused.stderr

    (copy := tmp_path / "copy.cypher").write_text(gdbplug("rules", "export", queries, "--cypher").stdout)
    assert [(it.name, it.query, it.description) for it in read_rules(copy)] == [
        (it.name, it.query, it.description) for it in read_rules(queries)
    ]
    for command in ("export", "cover"):
        printed = gdbplug("rules", command, queries, rules)
        assert "RULE one" in printed.stdout and "orphans" not in printed.stdout
        assert "cannot hold query rules" in printed.stderr
    assert gdbplug("rules", "export", queries, "--constraints").stdout == ""
    verdict = gdbplug_json("rules", "verify", queries, rules)
    assert (verdict["satisfiable"], verdict["undecided"]) == (None, ["orphans", "qa_2", "qa_3"])
