"""The results that come with the public datasets."""

import json
from pathlib import Path

import pytest

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions, Engine
from gdbplug.checking.selection import selection_for
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import read_rules
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import open_origin
from tests.support.graphs import sharded

OPENFLIGHTS_RULES = Path(__file__).parents[2] / "benchmarks" / "rules" / "openflights.gfd"


@pytest.mark.parametrize("engine", [Engine.COLUMNAR, Engine.RUSTWORKX])
def test_desbordantes_cases_follow_the_definition(data_dir, engine):
    folder = data_dir / "desbordante"
    cases = json.loads((folder / "expected.json").read_text())["validation"]
    assert len(cases) == 15
    for case in cases:
        shards = sharded(open_graph(folder / case["graph"]), 3)
        (result,) = check(shards, read_rules(folder / case["rule_file"]), CheckOptions(engine)).rules
        expected = case["definition"]
        assert (result.holds, result.matches, result.violations, result.support) == (
            expected["holds"],
            expected["premise_matches"],
            len(expected["violations"]),
            expected["support"],
        ), case["graph"]
        for finding in result.findings:
            assert list(map(int, finding.witness.values())) in expected["violations"]


@pytest.fixture(scope="module")
def openflights(data_dir):
    rules = read_rules(OPENFLIGHTS_RULES)
    with (
        open_origin(data_dir / "graphs" / "openflights") as origin,
        origin.sharded(selection_for(rules), Execution(shards=4)) as placed,
    ):
        return {result.name: result for result in check(placed.shards, rules).rules}


def test_openflights_counts(data_dir, openflights):
    expected_rules = json.loads((data_dir / "graphs" / "openflights" / "expected.json").read_text())["rules"]
    assert len(expected_rules) == 7
    for expected in expected_rules:
        result, different = openflights[expected["name"]], expected["violations"]
        every = expected.get("violations_if_missing_conclusion_counts", different)
        assert result.matches == expected["premise_ordered_matches"]
        assert result.violations == every["ordered_matches"]
        assert result.violations - result.missing == different["ordered_matches"]
        if "groups" in every:
            assert result.finding_count == every["groups"]
            assert sum(finding.kind != "missing" for finding in result.findings) == different["groups"]
        else:
            assert result.finding_count == min(every["distinct_by_label"].values())


def test_the_differing_route_codes_come_down_to_three_airports(openflights):
    findings = [
        it for it in openflights["route_source_code_matches_airport"].findings if it.kind == "different"
    ]
    assert sum(finding.violations for finding in findings) == 362
    assert [suspect.node.labels for finding in findings for suspect in finding.suspects] == [("Airport",)] * 3
    assert findings[0].sentence == "Airport \"Atatürk International Airport\" has iata 'ISL'; expected 'IST'."


def test_the_differing_offsets_come_down_to_one_airport_in_each_of_two_zones(openflights):
    findings = openflights["same_tz_same_offset"].findings
    assert [(it.cause_values, len(it.suspects), it.expected) for it in findings] == [
        ((("tz", "America/New_York"),), 1, -5),
        ((("tz", "Europe/Istanbul"),), 1, 3),
    ]
