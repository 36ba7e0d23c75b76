import pytest

from benchmarks.generator import generate
from tests.support.cli import gdbplug, gdbplug_json


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return generate(4000, error_rate=0.01).write_csv(tmp_path_factory.mktemp("graph"))


def test_check_reads_the_output_and_agrees(folder, tmp_path):
    rules, report = tmp_path / "rules.gfd", tmp_path / "report.html"
    mined = gdbplug_json("mine", "--graph", folder, "--output", rules, "--report", report)
    checked = gdbplug_json("check", rules, "--graph", folder, exit_code=1)
    assert set(mined["timings"]) == {"load", "compute", "write"}
    for field in ("name", "text", "violations"):
        assert [rule[field] for rule in mined["rules"]] == [rule[field] for rule in checked["rules"]]
    assert mined["rules"][0]["name"] in report.read_text()


def test_each_rule_is_shown_with_a_sentence_and_figures(folder):
    result = gdbplug("mine", "--graph", folder, "--top", 3, "--max-nodes", 2)
    assert result.exit_code == 0
    assert result.stdout.startswith("3 rules found, best first.\n\n1. ")
    assert result.stdout.count("RULE ") == result.stdout.count("% of matches, with ") == 3


def test_a_partial_result_says_so(folder):
    result = gdbplug("mine", "--graph", folder, "--time-budget", 1e-9)
    assert result.exit_code == 3
    assert "partial" in result.stderr
    assert "--min-confidence" not in result.stdout


def test_bad_input_is_refused_before_any_work(folder, tmp_path):
    assert "0.95" in gdbplug("mine", "--graph", folder, "--min-confidence", 95).stderr
    assert gdbplug("mine", "--graph", folder, "--output", tmp_path / "no" / "rules.gfd").exit_code == 2
