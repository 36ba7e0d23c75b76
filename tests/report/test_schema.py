"""Rules in brief: folded into a schema, as a heading, and as a drawing."""

import pytest

from gdbplug.report.drawings import rule_drawing
from gdbplug.report.headings import heading
from gdbplug.report.schema import schema_rows
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.suspects import RULES


def test_each_rule_is_in_the_row_of_its_label_or_type():
    rows = schema_rows(RULES)

    assert {row.subject: row.summary for row in rows} == {
        "any node": "has a label",
        "City": "some IN from Shop; no UNDER cycles; 1 other rule",
        "Shop": "unique code, name; one IN to City; planned <= built, built <= opened; 1 required property; "
        "4 value checks; 4 dependencies",
        "[IN]": "Shop → City; no parallels; since <= until",
    }
    assert sum(len(row.rules) for row in rows) == len(RULES)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (
            "MATCH (a)-[:IN]->(b) REQUIRE a:Shop AND b:City|Town",
            "Every IN leads from a Shop to either a City or a Town.",
        ),
        ("MATCH (a)-[:IN]->(b) REQUIRE COUNT { (a)-[:IN]->(b) } = 1", "No IN is there twice."),
        (
            "MATCH (b:Bank) REQUIRE NOT b.name IN ['a', 'b', 'c']",
            "No Bank's name is one of 3 wrong values, such as 'a'.",
        ),
        ("MATCH (o:Order) REQUIRE o.placed <= o.shipped", "Every Order's placed is at most its shipped."),
        (
            "MATCH (p:Item)<-[r:HAS]-(o:Order)-[s:HAS]->(q:Item) "
            "WHERE r.price = p.price REQUIRE s.price = q.price",
            None,
        ),
    ],
)
def test_a_hard_sentence_gives_way_to_the_pattern(text, told):
    assert heading(parse_rule(text)) == (told or text, told is None)


@pytest.mark.parametrize(
    ("text", "boxes", "arrows"),
    [
        ("MATCH (s:Shop) REQUIRE COUNT { (s)-[:IN]->(:City) } <= 1", ["s:Shop", "(:City)"], ["(IN ≤ 1)"]),
        ("MATCH (t:Term) REQUIRE NOT EXISTS { (t)-[:IS_A*]->(t) }", ["t:Term"], ["(no IS_A*)"]),
        ("MATCH (i) WHERE NOT (i)-[:OF]-() REQUIRE false", ["i", "(any)"], ["(some OF)"]),
        ("MATCH (a:A|B)-[:R|S]->(b) REQUIRE b:C|!D", ["a:A|B", "b must be :C|!D"], ["R|S"]),
        (
            "MATCH (a) WHERE EXISTS { (a)-[:R*..3]->(b) WHERE b.x = 1 } REQUIRE a.y = 1",
            ["a y", "(b x)"],
            ["(if R*1..3)"],
        ),
    ],
)
def test_what_a_condition_looks_for_is_drawn_dashed(text, boxes, arrows):
    def told(words, dashed):
        return f"({words.strip()})" if dashed else words.strip()

    drawing = rule_drawing(parse_rule(text))

    assert [told(f"{it.vertex.title} {it.vertex.note}", it.vertex.dashed) for it in drawing.boxes] == boxes
    assert [told(arrow.label, arrow.dashed) for arrow in drawing.arrows] == arrows
