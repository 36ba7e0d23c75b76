"""The fronts share each job and its options."""

import inspect
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

import gdbplug as package
from gdbplug.checking.check import check
from gdbplug.checking.options import Engine
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import decide_rules
from gdbplug.database.importer import import_graph
from gdbplug.formats.detection import open_graph
from gdbplug.jobs.options import RunOptions
from gdbplug.jobs.run import run_job
from gdbplug.mining.options import MiningOptions
from gdbplug.option_fields import user_options
from gdbplug.placement.state import StateFile
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.rules.syntax.printer import rule_text
from gdbplug.service.options import serve_options
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import open_origin
from tests.support.cli import gdbplug, gdbplug_json

GRAPH = Path(__file__).parents[1] / "promises" / "inputs" / "graph"


@pytest.fixture
def matched(monkeypatch):
    """Each rule that a job or mining gives to the checker, with the engine."""
    calls = []

    def watched(shards, rules, options, *rest):
        calls.extend((replace(rule, name=""), options.engine) for rule in rules)
        return check(shards, rules, options, *rest)

    for module in ("gdbplug.jobs.check", "gdbplug.mining.selection.verification"):
        monkeypatch.setattr(f"{module}.check", watched)
    return calls


def test_python_takes_every_mining_option_with_its_default():
    keywords = {name: each.default for name, each in inspect.signature(package.mine).parameters.items()}
    offered = {field.name: field.default for field, _ in user_options(MiningOptions)}

    assert "top" in offered
    assert offered.items() <= keywords.items()


def test_run_matches_each_rule_once_and_gives_what_check_gives(matched):
    with open_origin(GRAPH) as origin:
        result = run_job(origin, RunOptions(), Execution(1, 1))

    assert len(matched) == len(set(matched)) > 0
    assert any(each.findings for each in result.proposed)
    assert result.proposed == package.check(GRAPH, result.mining.rules).rules


@pytest.mark.parametrize(
    "rules_with",
    [
        lambda engine: gdbplug_json("run", "--graph", GRAPH, "--shards", 1, "--engine", engine)["rules"],
        lambda engine: gdbplug_json("mine", "--graph", GRAPH, "--shards", 1, "--engine", engine)["rules"],
        lambda engine: package.mine(GRAPH, shards=1, engine=engine).to_json()["rules"],
    ],
    ids=["run", "mine", "python"],
)
def test_the_engine_is_the_one_asked_for_and_changes_no_count(rules_with, matched):
    def counts(engine):
        return [(rule["id"], rule["support"], rule["violations"]) for rule in rules_with(engine)]

    with_rustworkx = counts("rustworkx")

    assert {engine for _, engine in matched} == {Engine.RUSTWORKX}
    assert with_rustworkx == counts("columnar") != []


def test_the_services_engine_holds_for_checking_and_mining():
    options = serve_options({"serve": {"mining": {"memory_budget": 3}}}, engine="rustworkx")

    assert options.check_options(limit=1).engine is Engine.RUSTWORKX
    assert options.mining_options() == MiningOptions(memory_budget=3 * 2**20, engine=Engine.RUSTWORKX)
    assert "steam" in gdbplug("serve", "--engine", "steam").stderr


def test_a_mined_rule_is_shown_as_it_was_stored_and_not_at_all_once_rejected(database):
    import_graph(database, open_graph(GRAPH))
    stored = parse_rule(
        "RULE ours MATCH (who:Person)-[:LIVES_IN]->(town:City) REQUIRE who.country = town.country"
    )
    with recording(database, "check") as recorder:
        recorder.add_check(package.check(database.driver, rule_text(stored)).rules)

    with open_origin(database) as origin, recording(database, "run") as recorder:
        result = run_job(origin, RunOptions(), Execution(1, 1), recorder)
    (ours,) = (each for each in result.proposed if each.rule == stored)
    assert [set(finding.witness) for finding in ours.findings] == [{"who", "town"}]

    decide_rules(database, ["ours"], "rejected")
    assert rule_id(stored) not in {rule.id for rule in package.mine(database.driver, shards=1).rules}


def test_a_gallery_that_is_cut_short_leaves_the_run_complete(monkeypatch):
    command = ("run", "--graph", GRAPH, "--max-nodes", "1")
    whole = gdbplug_json(*command)
    monkeypatch.setattr("gdbplug.gspan.work._GALLERY_AT_LEAST", 100_000)

    cut = gdbplug_json(*command)

    assert (whole["patterns_abridged"], cut["patterns_abridged"], cut["complete"]) == (False, True, True)
    assert 0 < len(cut["patterns"]) < len(whole["patterns"]) and cut["rules"] == whole["rules"]
    assert "cut short" in gdbplug(*command).stdout


@pytest.mark.parametrize("command", ["run", "mine"])
def test_timings_give_every_second_to_its_phase(command, monkeypatch, tmp_path):
    now = [0.0]

    def takes(seconds, module, name):
        function = getattr(import_module(module), name)

        def slow(*arguments, **options):
            now[0] += seconds
            return function(*arguments, **options)

        monkeypatch.setattr(f"{module}.{name}", slow)

    monkeypatch.setattr("gdbplug.sources.execution.time", SimpleNamespace(perf_counter=lambda: now[0]))
    takes(1, "gdbplug.sources.origin", "load_snapshot")
    takes(20, "gdbplug.jobs.mine", "mine")
    takes(300, "gdbplug.report.page", "write_report")

    result = gdbplug_json(command, "--graph", GRAPH, "--max-nodes", "1", "--report", tmp_path / "report.html")

    assert result["timings"] == {"load": 1, "compute": 20, "write": 300}


def test_traffic_beyond_a_quick_count_is_counted_on_request(monkeypatch, tmp_path):
    monkeypatch.setenv("GDBPLUG_STATE_DIR", str(tmp_path))
    monkeypatch.setattr("gdbplug.shards.bus._QUICK_WORK", 0)
    gdbplug_json("place", "--graph", GRAPH, "--shards", "3", "--method", "hash")

    def traffic(*flags):
        gdbplug_json("patterns", "--graph", GRAPH, "--max-edges", "1", *flags)
        return StateFile.for_source(open_graph(GRAPH).name).status()["traffic"]

    assert traffic() == {"nodes_pulled": 0, "nodes_fetched": 0, "reaches_uncounted": 1}
    counted = traffic("--count-traffic")
    assert counted["nodes_pulled"] > 0 and "reaches_uncounted" not in counted
