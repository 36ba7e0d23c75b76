"""Findings from opening to resolution, on a live Neo4j."""

import random

import pytest

from gdbplug.checking.results import RuleUpdate
from gdbplug.database.annotations.finding_lifecycle import fair_share
from gdbplug.database.annotations.finding_store import dismiss_findings, restore_findings
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.reading import read_annotations
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import add_rules, decide_rules, list_rules
from gdbplug.errors import InputError
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.annotated import (
    ADULTS,
    SAME_COUNTRY,
    change,
    checked,
    findings,
    populate,
    scan,
    statuses,
    user_data,
)

PASSPORTS = {"Person": "passport"}


def dismiss(database, name):
    dismiss_findings(
        database, [each.id for each in findings(database) if f'"{name}"' in each.names[0]], "known"
    )


def test_a_finding_opens_stays_resolves_and_reopens(database):
    populate(database)
    change(database, "p1", age=12)
    assert (checked(database).opened, checked(database).opened) == (1, 0)
    (first,) = findings(database)
    assert first.first_seen < first.last_seen and first.opened_in == 1
    assert not read_annotations(database).is_new(first)

    change(database, "p1", age=40)
    assert checked(database).resolved == 1
    (resolved,) = findings(database)
    assert (resolved.status, resolved.last_seen) == ("resolved", first.last_seen)
    assert resolved.resolved_at > first.last_seen

    change(database, "p1", age=3)
    assert checked(database).opened == 1
    (again,) = findings(database)
    assert (again.id, again.status, again.first_seen, again.resolved_at) == (
        first.id,
        "open",
        first.first_seen,
        None,
    )
    assert "3" in again.summary and read_annotations(database).is_new(again)


def test_annotations_are_plain_cypher_and_leave_user_data_alone(database):
    populate(database)
    change(database, "p1", age=12)
    before = user_data(database)
    checked(database)
    (row,) = database.read(
        """MATCH (run:GdbplugRun)<-[:GDBPLUG_OPENED_IN]-(f:GdbplugFinding {status: 'open'})
                 -[:GDBPLUG_BREAKS]->(r:GdbplugRule)-[:GDBPLUG_CHECKED_IN]->(run)
           MATCH (n) WHERE elementId(n) IN f.nodes
           RETURN f.rule AS rule, n.name AS name, r.violations AS violations, r.support AS support,
                  r.cypher AS cypher, [f.format, r.format, run.format] AS formats"""
    )
    assert [each["p"]["name"] for each in database.read(row.pop("cypher"))] == ["p1"]
    assert row == {"rule": "adults", "name": "p1", "violations": 1, "support": 5, "formats": [1, 1, 1]}
    assert user_data(database) == before


def test_a_dismissal_outlasts_edits_a_repair_and_a_relapse(database):
    populate(database)
    change(database, "p1", age=12)
    checked(database)
    dismiss(database, "p1")
    for edit in ({"age": 13, "hobby": "chess"}, {"age": 50}, {"age": 1}):
        change(database, "p1", **edit)
        run = checked(database, resolved_findings=0)
        assert (run.opened, run.resolved, statuses(database)) == (0, 0, [("p1", "dismissed")])
    (finding,) = restore_findings(database, [findings(database)[0].id[:6]])
    assert (finding.status, finding.note) == ("open", None)


def test_taking_a_dismissal_back_opens_no_finding_of_a_rejected_rule(database):
    populate(database)
    change(database, "p1", age=12)
    checked(database)
    dismiss(database, "p1")
    decide_rules(database, [ADULTS.name], "rejected")
    assert statuses(database) == [("p1", "dismissed")]

    restore_findings(database, [findings(database)[0].id])

    assert statuses(database) == []


def test_a_dismissed_group_does_not_hide_a_node_that_goes_wrong_later(database):
    rule = parse_rule(
        "RULE same MATCH (a:Person), (b:Person) WHERE a.country = b.country REQUIRE a.age = b.age"
    )
    populate(database, people=18, rules=[rule])
    change(database, "p0", age=1)
    checked(database)
    dismiss(database, "p0")
    change(database, "p3", age=1)
    assert checked(database).opened == 1
    assert any('Person "p3"' in each.names for each in findings(database) if each.status == "open")


@pytest.mark.parametrize(
    ("newcomer", "keys"), [({"name": "q", "passport": 77}, {}), ({"name": "p1", "passport": 77}, PASSPORTS)]
)
def test_a_finding_never_moves_to_a_stranger_with_the_same_element_id(database, newcomer, keys):
    populate(database)
    change(database, "p1", age=12)
    checked(database, keys=keys)
    dismiss(database, "p1")
    # To a reader this is a node that was deleted, and another that got its id.
    database.write("MATCH (n {name: 'p1'}) SET n = $newcomer, n.age = 12", newcomer=newcomer)
    assert checked(database, keys=keys).opened == 1
    assert statuses(database) == sorted([("p1", "dismissed"), (newcomer["name"], "open")])


@pytest.mark.parametrize("keyed_by", ["setting", "constraint"])
def test_a_key_carries_findings_through_a_restore_even_if_it_is_named_late(database, keyed_by):
    populate(database)
    change(database, "p1", "p2", age=12)
    checked(database)
    dismiss(database, "p1")
    keys = PASSPORTS if keyed_by == "setting" else {}
    if keyed_by == "constraint":
        database.run("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.passport IS UNIQUE")
    assert checked(database, keys=keys).opened == 0
    before = {each.id: each.nodes for each in findings(database)}

    database.write(
        """MATCH (old:Person) WITH old, properties(old) AS kept REMOVE old.passport
           CREATE (new:Person) SET new = kept DETACH DELETE old"""
    )
    run = checked(database, keys=keys)
    assert (run.opened, run.resolved, statuses(database)) == (0, 0, [("p1", "dismissed"), ("p2", "open")])
    assert all(before[each.id] != each.nodes for each in findings(database))


def test_nodes_that_share_a_key_keep_their_own_findings(database):
    populate(database)
    change(database, "p1", "p2", age=12, passport=9)
    assert checked(database, keys=PASSPORTS).opened == 2
    change(database, "p2", age=40)
    run = checked(database, keys=PASSPORTS)
    assert (run.opened, statuses(database)) == (0, [("p1", "open"), ("p2", "resolved")])


def test_stored_findings_are_bounded_and_counts_stay_exact(database):
    populate(database, people=12)
    database.write("MATCH (p:Person) SET p.age = 1")
    assert checked(database, findings_per_rule=4).violations == 12
    stored = [name for name, _ in statuses(database)]
    assert (len(stored), list_rules(database)[0].finding_count) == (4, 12)

    change(database, *stored[:3], age=40)
    run = checked(database, findings_per_rule=4, resolved_findings=2)
    assert (run.violations, run.opened, run.resolved) == (9, 3, 3)
    assert sorted(status for _, status in statuses(database)) == ["open"] * 4 + ["resolved"] * 2

    run = checked(database, findings_per_run=1, resolved_findings=0)
    assert (run.violations, run.resolved, len(findings(database))) == (9, 0, 1)


def test_a_limited_check_resolves_only_what_neo4j_disproves(database):
    populate(database)
    change(database, "p1", "p2", "p3", age=1)
    checked(database)
    change(database, "p2", age=40)
    checked(database, limit=0)
    assert statuses(database) == [("p1", "open"), ("p2", "resolved"), ("p3", "open")]


def test_a_filtered_check_resolves_nothing_and_stores_no_count(database):
    populate(database)
    change(database, "p1", age=1)
    checked(database)
    change(database, "p1", age=40)
    with recording(database, "check") as run:
        run.add_check(scan(database).rules, whole=False)
    assert (statuses(database), list_rules(database)[0].violations) == ([("p1", "open")], 1)


def test_links_are_opt_in_and_go_with_the_resolution(database):
    def linked():
        return database.read("MATCH (:GdbplugFinding)-[:GDBPLUG_SUSPECT]->(n) RETURN n.name AS name")

    populate(database)
    change(database, "p1", age=1)
    checked(database)
    assert linked() == []
    checked(database, link=True)
    checked(database, link=True)
    assert linked() == [{"name": "p1"}]
    change(database, "p1", age=40)
    checked(database)
    assert linked() == []


def test_dismissing_is_all_or_nothing(database):
    populate(database)
    change(database, "p1", age=1)
    checked(database)
    known = findings(database)[0].id
    for wrong, message in (("nothing", "no finding 'nothing'"), ("", "too short")):
        with pytest.raises(InputError, match=message):
            dismiss_findings(database, [known, wrong])
    assert statuses(database) == [("p1", "open")]


def test_recording_changes_alone_stores_what_full_checks_find(database):
    rng = random.Random(7)
    populate(database, people=9, rules=[ADULTS, SAME_COUNTRY])
    checked(database)
    before = scan(database)
    for _ in range(8):
        for _ in range(3):
            edit = rng.choice([{"age": rng.choice([1, 2, 40])}, {"country": f"k{rng.randrange(3)}"}])
            change(database, f"p{rng.randrange(9)}", **edit)
        database.write("MATCH (p {name: $name}) DETACH DELETE p", name=f"p{rng.randrange(30)}")
        after = scan(database)
        with recording(database, "follow") as run:
            updates = []
            for old, new in zip(before.rules, after.rules, strict=True):
                changed = [each for each in new.findings if each not in old.findings]
                gone = [each for each in old.findings if each not in new.findings]
                updates.append(RuleUpdate(new.rule, new.violations, new.finding_count, changed, gone))
            assert run.add_updates(updates) == [[], []]
        stored = sorted(each.summary for each in findings(database) if each.status == "open")
        assert stored == sorted(each.sentence for result in after.rules for each in result.findings)
        assert run.record.violations == after.violations
        before = after
    run = checked(database)
    assert stored and (run.opened, run.resolved) == (0, 0)


def test_recorded_changes_keep_to_the_bound(database):
    populate(database)
    change(database, "p0", "p1", age=1)
    checked(database)
    change(database, "p2", "p3", age=2)
    (result,) = scan(database).rules
    new = [each for each in result.findings if each.suspects[0].value == 2]
    with recording(database, "follow", AnnotationOptions(findings_per_rule=3)) as run:
        run.add_updates([RuleUpdate(ADULTS, 4, 4, new)])
    assert (run.record.violations, len(findings(database))) == (4, 3)


def test_odd_names_and_values_stay_text(database):
    database.write(
        "CREATE (:`a``b c` {name: $name, `it's`: [1.5], at: point({x: 1, y: 2})})", name="'}) //\n"
    )
    add_rules(database, [parse_rule("RULE `x' y` MATCH (n:`a``b c`) REQUIRE n.`it's` = 1")])
    checked(database, keys={"a`b c": ["at", "it's"]}, link=True)
    assert [(each.rule, each.detail["details"][0]["name"]) for each in findings(database)] == [
        ("x' y", "'}) //\n")
    ]


def test_fair_share_is_the_largest_bound_that_fits():
    rng = random.Random(1)
    for _ in range(300):
        counts = [rng.randrange(12) for _ in range(rng.randrange(5))]
        each, total = rng.randrange(10), rng.randrange(25)
        fitting = [bound for bound in range(each + 1) if sum(min(count, bound) for count in counts) <= total]
        assert fair_share(counts, each, total) == max(fitting)
