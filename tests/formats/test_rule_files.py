import codecs
import json

import pytest

from gdbplug.errors import InputError
from gdbplug.formats.rule_files import cypher_file_text, read_rules, write_rules
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.syntax.parser import parse_rule, parse_rules
from gdbplug.rules.syntax.printer import rule_text

TEXT = "// Orte\nRULE köln\nMATCH (c:City)\nWHERE c.name = 'Köln'\nREQUIRE c.river = \"Rhein\"\n"
PATTERN = "graph G {\n0[label=task];\n1[label=student];\n0--1 [label=performs];\n}\n"


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("'Köln'", "‘Köln’").replace('"Rhein"', "„Rhein“"),
        TEXT.replace(" ", "\u00a0").replace("\n", " \n\n"),
    ],
    ids=["bom", "utf-16 crlf", "utf-16 be", "cr", "curly quotes", "odd spaces"],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read_rules(saved(tmp_path, "a.gfd", content)) == parse_rules(TEXT)


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="line 2"):
        read_rules(saved(tmp_path, "a.gfd", TEXT.encode("cp1252")))


def test_names_are_unique_across_files(tmp_path):
    first, second = saved(tmp_path, "a.gfd", TEXT), saved(tmp_path, "b.gfd", TEXT)
    assert len(read_rules(first, first)) == 1
    with pytest.raises(InputError, match=r"a\.gfd and .*b\.gfd both have a rule called köln"):
        read_rules(first, second)


def test_no_comment_can_break_a_written_file(tmp_path):
    rules = parse_rules(TEXT)
    comment = "gdbplug rules, format 9\nRULE x\rMATCH\u2028(a) */ \x1b[2J " + "long " * 50
    write_rules(tmp_path / "out.gfd", rules, {"köln": comment})
    assert read_rules(tmp_path / "out.gfd") == rules
    assert (tmp_path / "out.gfd").read_text().startswith("// gdbplug rules, format 1\n")


def test_no_name_can_break_out_of_a_cypher_comment():
    text = cypher_file_text([parse_rule(r"RULE `a\u000Ab \u005Cu000A c` MATCH (a:A) REQUIRE false")])
    assert text.endswith("\nMATCH (a:A)\nWHERE true\nRETURN a;\n")
    assert all(line.startswith("// ") and "\\u" not in line for line in text.splitlines()[:-3])


def test_a_desbordante_rule(tmp_path):
    path = saved(tmp_path, "hard.dot", 'hard=0.level 0.pay=1.5 \r\n1.year=0.year 1.name="A B"\r\n' + PATTERN)
    assert rule_text(*read_rules(path)) == (
        "RULE hard\nMATCH (v0:task)-[:performs]-(v1:student)\n"
        "WHERE v0.level = 'hard' AND v0.pay = '1.5'\nREQUIRE v1.year = v0.year AND v1.name = 'A B'"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PATTERN, "is a graph, not a rule"),
        ("0.a=1\n" + PATTERN, "a line of premises and a line of conclusions"),
        ("0.a=1\n\n" + PATTERN, "a line of premises and a line of conclusions"),
        ("\n0.a=b 7.a=b\n" + PATTERN, r"a\.dot:2:7: the pattern has no node 7"),
        ("\n0.a\n" + PATTERN, r"a\.dot:2:1: expected 0.key=text"),
        ("\n0.a=b\n", "no pattern in DOT"),
        ("\n0.a=b\ngraph G {\n0 -- ;\n}", "line 4"),
        ("\n0.a=b\ngraph G { 0--1--2--3--4--5--6--7--8 }", "1 to 8 nodes"),
    ],
    ids=range(8),
)
def test_bad_desbordante_rules(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_rules(saved(tmp_path, "a.dot", content))


def test_desbordantes_own_rules(data_dir):
    def term(written):
        return (
            Constant(written["const"])
            if "const" in written
            else Property(f"v{written['vertex']}", written["attr"])
        )

    folder = data_dir / "desbordante"
    for case in json.loads((folder / "expected.json").read_text())["validation"]:
        [rule], expected = read_rules(folder / case["rule_file"]), case["rule"]
        assert [(node.name, *node.labels) for node in rule.pattern.nodes] == [
            (f"v{each['id']}", each["label"]) for each in expected["vertices"]
        ]
        assert [
            (each.source, each.target, each.type, each.directed) for each in rule.pattern.relationships
        ] == [(f"v{each['u']}", f"v{each['v']}", each["label"], False) for each in expected["edges"]]
        for side in ("premises", "conclusions"):
            assert [(each.left, each.right) for each in getattr(rule, side)] == [
                tuple(map(term, pair)) for pair in expected[side]
            ]
