"""Runs: the lease, all-or-nothing commits, proposals and history, on a live Neo4j."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from gdbplug.database.annotations import lease
from gdbplug.database.annotations.finding_store import dismiss_findings, list_findings
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.proposals import stored_forms
from gdbplug.database.annotations.reading import read_annotations
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import add_rules, decide_rules, list_rules, remove_rules
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.gspan.results import Pattern, PatternResult
from gdbplug.mining.results import MinedRule, MiningResult
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.annotated import ADULTS, SAME_COUNTRY, change, checked, findings, populate, scan, statuses

IMPATIENT = AnnotationOptions(wait_seconds=0, lease_seconds=1)


def aged(name, age):
    return parse_rule(f"RULE {name} MATCH (p:Person) REQUIRE p.age = {age}")


def mine(database, *rules, stopped_by=None, **options):
    with recording(database, "mine", AnnotationOptions(**options)) as run:
        mined = [
            MinedRule(rule, of_rule, "", "", support=5, confidence=0.9, violations=1)
            for of_rule, rule in stored_forms(database, {rule_id(rule): rule for rule in rules}).items()
        ]
        result = MiningResult(tuple(mined), 1, 1, stopped_by)
        run.add_mining(result)
    return result


def stored_rules(database):
    return {rule.name: rule.status for rule in list_rules(database)}


def runs(database):
    return [(run.kind, run.status) for run in reversed(read_annotations(database).runs)]


def test_a_failed_run_stores_only_its_failure(database):
    def fail(transaction):
        raise UnfinishedError("The disk is full.")

    populate(database)
    change(database, "p1", age=1)
    checked(database)
    change(database, "p1", age=40)
    change(database, "p2", age=1)
    with pytest.raises(UnfinishedError), recording(database, "check") as run:
        run.add_check(scan(database).rules)
        run.also(fail)  # after the findings are written
    failed = read_annotations(database).runs[0]
    assert (failed.status, failed.error, statuses(database)) == (
        "failed",
        "The disk is full.",
        [("p1", "open")],
    )
    assert checked(database, wait_seconds=0).resolved == 1


def test_a_partial_run_is_failed_and_resolves_nothing(database):
    populate(database, rules=[ADULTS, SAME_COUNTRY])
    change(database, "p1", age=1)
    checked(database)
    change(database, "p1", age=40)
    result = scan(database)
    unfinished = replace(result.rules[1], stopped_by="its time budget ran out")
    with recording(database, "check") as run:
        run.add_check([result.rules[0], unfinished])
    assert (run.record.status, statuses(database)) == ("failed", [("p1", "open")])
    assert "same_country" in run.record.error


def test_readers_see_all_of_a_run_or_none(database):
    populate(database, people=2_500)
    database.write("MATCH (p:Person) SET p.age = 1")
    seen = set()
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(checked, database, findings_per_rule=2_500)
        while not run.done():
            seen.add(list_findings(database, limit=0)[1])
            time.sleep(0.005)
    assert run.result().opened == 2_500
    assert seen | {2_500} == {0, 2_500}


def test_runs_never_overlap_even_when_all_install_at_once(database):
    inside = threading.Lock()

    def work(_):
        with recording(database, "check") as run:
            assert inside.acquire(blocking=False)
            time.sleep(0.03)
            inside.release()
        return run.number

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(work, range(8))) == list(range(1, 9))
    assert runs(database) == [("check", "succeeded")] * 8


def test_a_working_holder_keeps_the_lease_past_its_term(database):
    with recording(database, "mine", IMPATIENT):
        time.sleep(1.4)
        with pytest.raises(lease.BusyError, match="process"), recording(database, "check", IMPATIENT):
            pass
    assert runs(database) == [("mine", "succeeded")]


def test_a_stalled_holder_cannot_write_past_its_lease(database, monkeypatch):
    populate(database)
    change(database, "p1", age=1)
    monkeypatch.setattr(lease.Lease, "_keep_renewing", lambda self: None)
    with pytest.raises(lease.LeaseLostError), recording(database, "check", IMPATIENT) as stalled:
        stalled.add_check(scan(database).rules)
        change(database, "p1", age=40)
        checked(database, wait_seconds=30)
    assert findings(database) == []
    assert runs(database) == [("check", "failed"), ("check", "succeeded")]


def test_a_holder_that_stalls_inside_its_commit_is_cut_off_too(database, monkeypatch):
    populate(database)
    change(database, "p1", age=1)
    monkeypatch.setattr(lease, "SHORT_SECONDS", 2)
    monkeypatch.setattr(lease.Lease, "_keep_renewing", lambda self: None)

    def stall_until_replaced(transaction):
        change(database, "p1", age=40)
        checked(database, wait_seconds=30)

    with pytest.raises(UnfinishedError), recording(database, "check", IMPATIENT) as stalled:
        stalled.add_check(scan(database).rules)
        stalled.also(stall_until_replaced)
    assert findings(database) == []
    assert runs(database) == [("check", "failed"), ("check", "succeeded")]


def test_decisions_made_during_a_run_stand(database):
    thirty = aged("thirty", 30)
    populate(database, rules=[ADULTS, SAME_COUNTRY, thirty])
    change(database, "p1", age=1)
    checked(database, [ADULTS])
    change(database, "p1", age=2, country="elsewhere")
    with recording(database, "check") as run:
        run.add_check(scan(database).rules)
        dismiss_findings(database, [findings(database)[0].id])
        decide_rules(database, ["same_country"], "rejected")
        remove_rules(database, ["thirty"])
    assert stored_rules(database) == {"adults": "accepted", "same_country": "rejected"}
    assert statuses(database) == [("p1", "dismissed")]


def test_mining_again_keeps_decisions_and_drops_stale_proposals(database):
    populate(database, people=1, rules=[])
    mine(database, aged("a", 1), aged("b", 2), aged("c", 3), aged("d", 4), aged("e", 5))
    decide_rules(database, ["a"], "accepted")
    decide_rules(database, ["b"], "rejected")
    checked(database, [aged("c", 3), aged("e", 5)])
    dismiss_findings(database, [each.id for each in findings(database) if each.rule == "e"])

    result = mine(database, aged("renamed", 1), aged("b", 2), aged("d", 4), aged("a", 6), aged("e", 7))
    sixth, seventh = f"a_{rule_id(aged('a', 6))[:4]}", f"e_{rule_id(aged('e', 7))[:4]}"
    assert [rule.name for rule in result.rules] == ["a", "d", sixth, seventh]
    proposed = dict.fromkeys(["d", "e", sixth, seventh], "proposed")
    assert stored_rules(database) == {"a": "accepted", "b": "rejected", **proposed}
    assert [each.rule for each in findings(database)] == ["e"]
    assert all(rule.rule().name == rule.name for rule in list_rules(database))


def test_partial_mining_replaces_nothing_but_stays_bounded(database):
    mine(database, aged("a", 1), aged("b", 2))
    mine(database, aged("c", 3), aged("d", 4), stopped_by="time budget", proposals=3)
    assert sorted(stored_rules(database)) == ["a", "c", "d"]
    assert runs(database) == [("mine", "succeeded"), ("mine", "failed")]


def test_a_rule_from_a_file_is_proposed_and_an_edit_replaces_it(database):
    populate(database, people=1, rules=[])
    checked(database, [aged("draft", 1)])
    checked(database, [aged("draft", 2)])
    (rule,) = list_rules(database)
    assert (rule.id, rule.status, rule.origin) == (rule_id(aged("draft", 2)), "proposed", "file")
    assert len(findings(database)) == 1


def test_adding_renames_replaces_or_refuses(database):
    populate(database, people=1, rules=[aged("first", 1)])
    checked(database)
    add_rules(database, [aged("second", 1)])
    assert [each.rule for each in findings(database)] == ["second"]
    with pytest.raises(InputError, match="already named second"):
        add_rules(database, [aged("other", 3), aged("second", 2)])
    with pytest.raises(InputError, match="say the same"):
        add_rules(database, [aged("x", 3), aged("y", 3)])
    with pytest.raises(InputError, match="Did you mean second"):
        decide_rules(database, ["secnod"], "rejected")
    assert stored_rules(database) == {"second": "accepted"}

    add_rules(database, [aged("second", 2)], replace=True)
    decide_rules(database, ["second"], "rejected")
    add_rules(database, [aged("second", 3)])
    assert sorted(stored_rules(database).values()) == ["accepted", "rejected"]
    assert (stored_rules(database)["second"], findings(database)) == ("accepted", [])


def test_patterns_are_replaced_and_history_is_bounded_by_kind(database):
    patterns = [
        Pattern(("A", label), ((0, 1, "R"),), support) for label, support in (("A", 2), ("B", 9), ("C", 5))
    ]
    mine(database)
    for _ in range(3):
        with recording(database, "patterns", AnnotationOptions(runs=2, patterns=2)) as run:
            run.add_patterns(PatternResult(patterns, "mni", 2, 10, True))
            run.add_placement({"cut": 3})
    stored = read_annotations(database)
    assert [(each.nodes, each.edges, each.support) for each in stored.patterns] == [
        (["A", "B"], [[0, 1, "R"]], 9),
        (["A", "C"], [[0, 1, "R"]], 5),
    ]
    assert ([run.number for run in stored.runs], stored.placement) == ([4, 3, 1], {"cut": 3})


def test_a_newer_format_is_refused(database):
    populate(database)
    database.write("MATCH (state:GdbplugState) SET state.format = 2")
    for attempt in (list_rules, read_annotations, checked, lambda it: remove_rules(it, ["adults"])):
        with pytest.raises(InputError, match="Upgrade gdbplug"):
            attempt(database)


def test_a_run_whose_node_is_deleted_during_its_commit_is_still_stored(database):
    deleted = []

    def delete_once(_):
        if not deleted:
            deleted.extend(database.write("MATCH (run:GdbplugRun) DELETE run RETURN count(*) AS runs"))

    with recording(database, "patterns") as run:
        run.also(delete_once)

    assert (deleted, run.record.status, run.record.number) == ([{"runs": 1}], "succeeded", 1)
