"""Small graphs with the errors that people most often write checks for."""

from pathlib import Path

import pytest

from tests.support.cli import gdbplug_json

CASES = Path(__file__).parent / "cases"


def findings(case):
    folder = CASES / case
    [rule] = gdbplug_json("check", folder / "wanted.gfd", "--graph", folder / "graph", exit_code=1)["rules"]
    assert not rule["warnings"]
    return rule["findings"]


@pytest.mark.parametrize(
    ("case", "suspects", "fault"),
    [
        ("orphans", ["i0", "i1", "i2"], "missing_relationship"),
        ("endpoint-label", ["c1", "d0"], "wrong_end"),
        ("mixed-types", ["s1", "s2"], "wrong_type"),
        ("case-duplicates", ["e0", "e1"], "duplicate"),
    ],
)
def test_the_wrong_nodes_are_named(case, suspects, fault):
    named = [(each["id"], each["fault"]) for finding in findings(case) for each in finding["details"]]
    assert sorted(named) == [(suspect, fault) for suspect in suspects]


def test_each_cycle_of_a_hierarchy_is_one_finding():
    found = findings("hierarchy-cycles")
    assert [len(finding["cycle"]) for finding in found] == [10, 7, 3, 2, 1]
    assert all(sorted(finding["cycle"]) == finding["suspects"] for finding in found)
