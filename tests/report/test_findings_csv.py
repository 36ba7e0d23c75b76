import csv
from datetime import date

import pytest
from neo4j.spatial import CartesianPoint

from gdbplug.report.content import Report
from gdbplug.report.page import write_report
from tests.support.reports import checked_rule, finding, with_suspects


def exported(tmp_path, *findings):
    write_report(tmp_path / "findings.CSV", with_suspects(Report([checked_rule("zones", findings)])), "test")
    assert (tmp_path / "findings.CSV").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(tmp_path / "findings.CSV", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_ranked_suspects_come_first_and_then_the_rest_of_what_findings_blame(tmp_path):
    rows = exported(
        tmp_path, finding("Köln", None, -5), finding("b", id="f2", new=True, nodes=["id-b", "id-c"])
    )
    assert [
        [row[column] for column in ("finding", "status", "node", "name", "value", "expected")] for row in rows
    ] == [
        ["f2", "new", "id-b", "b", "wrong", "right"],
        ["1", "open", "id-Köln", "Köln", "", "-5"],
        ["f2", "new", "id-c", "", "", "right"],
    ]
    assert [(row["rank"], row["score"], row["kind"]) for row in rows] == [
        ("1", "0.9", "value"),
        ("2", "0.9", "missing_value"),
        ("", "", ""),
    ]


def test_a_stored_finding_gives_the_values_that_a_fresh_one_does(tmp_path):
    value, expected = [CartesianPoint((1.0, 2.0))], date(2020, 2, 29)
    rows = exported(tmp_path, finding("a", value, expected), finding("b", value, expected, id="f1"))
    assert [(row["value"], row["expected"]) for row in rows] == [
        ('[{"srid": 7203, "x": 1.0, "y": 2.0}]', "2020-02-29")
    ] * 2
    assert rows[0]["explanation"].replace('"a"', '"b"') == rows[1]["explanation"]


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        *((text, "'" + text) for text in ("=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx", "＝1")),
        ("a;=1", "a;'=1"),
        ('two\nlines, "quoted"', 'two\nlines, "quoted"'),
        ("a-b=c", "a-b=c"),
        (["=1", True], '["=1", true]'),
    ],
)
def test_no_cell_is_a_formula(tmp_path, value, cell):
    assert exported(tmp_path, finding("a", value))[0]["value"] == cell
