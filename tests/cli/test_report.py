import csv

import pytest

from tests.support.cli import gdbplug

RULE = "RULE zones MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.zone = c.zone"


@pytest.mark.live
def test_a_report_from_stored_annotations_knows_what_is_new(database, neo4j_server, tmp_path, monkeypatch):
    for name, value in neo4j_server.env.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    assert "stored nothing" in gdbplug("report").stderr

    (tmp_path / "rules.gfd").write_text(RULE)
    gdbplug("rules", "add", "rules.gfd")
    city = "CREATE (c:City {zone: 1}) FOREACH (zone IN [1, 1, 2] | "
    city += "CREATE (:Shop {name: $name, zone: zone})-[:IN]->(c))"
    for name in ("Old", "<Fresh>"):
        database.write(city, name=name)
        assert gdbplug("check").exit_code == 1
    gdbplug("report")
    page = (tmp_path / "gdbplug-report.html").read_text()
    assert "1 of 1 rule is broken" in page and "&lt;Fresh&gt;" in page and 'id="trend"' in page

    gdbplug("report", "--output", "findings.csv")
    with open("findings.csv", encoding="utf-8-sig") as file:
        rows = {(row["name"], row["status"], row["value"], row["expected"]) for row in csv.DictReader(file)}
    assert rows == {("Old", "open", "2", "1"), ("<Fresh>", "new", "2", "1")}
