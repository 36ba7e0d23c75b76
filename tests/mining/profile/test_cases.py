"""With no rules and no options, mining names the errors of the small graphs that the checker's tests use."""

from functools import cache
from pathlib import Path

import pytest

from benchmarks.error_recall import suspects_of
from gdbplug.checking.options import CheckOptions
from gdbplug.formats.detection import open_graph
from gdbplug.graph.loading import load_snapshot
from gdbplug.mining.mine import mine
from tests.support.graphs import sharded

CASES = Path(__file__).parents[2] / "checking" / "cases"


@cache
def mined(case, kind):
    rules = mine(sharded(open_graph(CASES / case), 2), checking=CheckOptions()).rules
    return [each for each in rules if each.kind == kind]


def accused(folder):
    return suspects_of(load_snapshot(open_graph(folder)))


@pytest.mark.parametrize(
    ("case", "nodes"),
    [
        ("one-duplicate-hides-key/clean", ""),
        ("one-duplicate-hides-key/dirty", "o7 o7b p9 p9b"),
        ("orphans/graph", "i0 i1 i2"),
        ("endpoint-label/graph", "d0 c1 c0 c10 p11"),  # c0 has no owner, c10 has two, and p11 owns c11 twice
        ("mixed-types/graph", "s1 s2"),
        ("case-duplicates/graph", "e0 e1 e2"),
    ],
)
def test_just_the_wrong_nodes_are_suspects(case, nodes):
    assert {each.node for each in accused(CASES / case)} == set(nodes.split())


def test_a_duplicate_hides_no_key():
    clean, dirty = (mined(f"one-duplicate-hides-key/{each}", "key") for each in ("clean", "dirty"))
    assert len(clean) == 4
    assert {each.id for each in clean} == {each.id for each in dirty}


def test_each_cycle_of_a_hierarchy_is_one_finding():
    (rule,) = mined("hierarchy-cycles/graph", "loops")
    assert sorted(len(finding.suspect_ids) for finding in rule.checked.findings) == [1, 2, 3, 7, 10]


def test_real_dirt_in_fincen(data_dir):
    reasons = accused(data_dir / "graphs" / "fincen").values()
    assert sum(why.startswith("filing_begin_date_is_not_after_end_date") for why in reasons) == 15
    assert any("'Manaco'" in why for why in reasons)
