import copy
import random

import pytest

import gdbplug
from gdbplug.checking.check import check
from gdbplug.repairs.model import Action
from gdbplug.rules.syntax.parser import parse_rules
from tests.support.cli import gdbplug as command
from tests.support.graphs import graph, random_graph, sharded
from tests.support.repairs import damaged, planned
from tests.support.suspects import RULES, shops

KEY = "RULE key MATCH (a:P), (b:P) WHERE a.k = b.k REQUIRE false"
SAME = "RULE same MATCH (a:P), (b:P) WHERE a.k = b.k REQUIRE a.v = b.v"


def with_repairs(source, plan):
    """The oracle: the edits, made on plain records."""
    nodes = {it.id: (set(it.labels), copy.copy(dict(it.properties))) for it in source.node_records}
    links = {
        f"\0{row}": [it.source, it.type, it.target, dict(it.properties)]
        for row, it in enumerate(source.relationship_records)
    }
    for edit in (edit for repair in plan.repairs for edit in repair.edits):
        holders = links if edit.element.ends else nodes
        holder = holders[edit.element.id]
        values = holder[-1]
        if edit.action is Action.SET:
            values[edit.keys[0]] = edit.value
        elif edit.action is Action.SWAP:
            one, other = edit.keys
            values[one], values[other] = values[other], values[one]
        elif edit.action is Action.LABEL:
            holder[0].add(edit.value)
        elif edit.action is Action.MOVE:
            holder[0], holder[2] = edit.ends
        else:
            del holders[edit.element.id]
    return graph({name: (" ".join(labels), it) for name, (labels, it) in nodes.items()}, links.values())


def shape(source):
    nodes = {it.id: repr((sorted(it.labels), sorted(it.properties.items()))) for it in source.node_records}
    links = [(nodes[it.source], it.type, nodes[it.target]) for it in source.relationship_records]
    return sorted(nodes.values()), sorted(links)


@pytest.mark.parametrize("seed", range(2))
def test_the_plan_gives_back_the_sound_graph(seed):
    source = graph(*damaged(seed, errors=8))
    plan = planned(source)

    assert len(plan.repairs) == 8
    assert not plan.left
    assert shape(with_repairs(source, plan)) == shape(graph(*shops()))


def test_no_rule_has_more_violations_after_a_plan():
    choices = parse_rules("""
        RULE depends MATCH (a:A), (b:A) WHERE a.p = b.p REQUIRE a.q = b.q
        RULE backwards MATCH (a), (b) WHERE a.q = b.q REQUIRE a.p = b.p
        RULE constant MATCH (a:B) REQUIRE a.p = 1
        RULE differs MATCH (a)-[:S]->(b) REQUIRE a.p <> b.p
        RULE ends MATCH (a)-[:R]->(b) REQUIRE a:A AND b:B
        RULE once MATCH (a)-[:R]->(b) REQUIRE COUNT { (a)-[:R]->(b) } = 1
        RULE key MATCH (a:B), (b:B) WHERE a.q = b.q REQUIRE false
        RULE acyclic MATCH (a) REQUIRE NOT EXISTS { (a)-[*]->(a) }
        RULE numbers MATCH ()-[r:S]->() REQUIRE r.p IS :: INTEGER
        RULE small MATCH ()-[r]->() WHERE r.p >= 2 REQUIRE r.q = 1
    """)
    made = dropped = 0
    for seed in range(25):
        rng = random.Random(seed)
        source, rules = random_graph(rng, 10, 12, values=(1, 1, 2, "2")), rng.sample(choices, 4)
        plan = planned(source, rules)
        before, after = (check(sharded(it), rules).rules for it in (source, with_repairs(source, plan)))

        assert all(new.violations <= old.violations for old, new in zip(before, after, strict=True)), seed
        made += len(plan.repairs)
        dropped += sum("would break" in each.reason for each in plan.left)
    assert made > 25
    assert dropped > 5


def people(*values):
    return {f"p{number}": ("P", each) for number, each in enumerate(values)}


@pytest.mark.parametrize(
    ("nodes", "links", "rules", "reason"),
    [
        (people({"k": 1, "v": 1}, {"k": 1, "v": 2}), [], SAME, "a tie"),
        (people({"v": "markt"}), [], "RULE r MATCH (p:P) REQUIRE p.v IN ['market', 'kiosk']", "a guess"),
        (people({"v": "007"}), [], "RULE r MATCH (p:P) REQUIRE p.v IS :: INTEGER", "does not say"),
        (people({}), [], "RULE r MATCH (p:P) REQUIRE EXISTS { (p)-[:R]->() }", "does not say"),
        (people({"k": 1, "unread": 1}, {"k": 1, "unread": 2}), [], KEY, "differ in unread"),
        (people({"k": 1, "unread": 1}, {"k": 1, "unread": 1.0}), [], KEY, "differ"),
        (people({"k": 1}, {"k": 1}), [("p0", "R", "p1")], KEY, "related to each other"),
        (
            people({}, {}),
            [("p0", "R", "p1", {"w": 1}), ("p0", "R", "p1", {"w": 2})],
            "RULE r MATCH (a)-[:R]->(b) REQUIRE COUNT { (a)-[:R]->(b) } = 1",
            "differ in w",
        ),
        (
            people({"k": 1, "v": 1}, {"k": 1, "v": 1}, {"k": 1, "v": 2, "w": 0}),
            [],
            f"{SAME} RULE other MATCH (p:P) WHERE p.v = 1 REQUIRE p.w IS NULL",
            "break the rule other",
        ),
    ],
)
def test_what_the_data_does_not_settle_is_listed_and_left(nodes, links, rules, reason):
    plan = gdbplug.repair(graph(nodes, links), rules)

    assert not plan.repairs
    assert plan.left
    assert all(reason in each.reason for each in plan.left), plan.left


def test_a_harmful_repair_is_not_hidden_by_a_good_one_of_the_same_rule():
    nodes = people({"v": 0, "w": 5}, {"v": 0, "w": 0}, {"v": 1, "w": 5})
    rules = "RULE one MATCH (p:P) REQUIRE p.v = 1 RULE none MATCH (p:P) WHERE p.v = 1 REQUIRE p.w = 0"

    plan = gdbplug.repair(graph(nodes), rules)

    assert {(it["id"], it["property"]) for it in plan.to_json()["repairs"]} == {("p1", "v"), ("p2", "w")}
    assert [each.suspect.node.id for each in plan.left] == ["p0"]


def test_exceptions_with_a_common_cause_are_left():
    rates = [("north", 1)] * 4 + [("south", 2)]
    values = [{"k": item, "land": land, "v": item * rate} for item in range(1, 7) for land, rate in rates]
    values[0]["v"] = 99
    rules = f"{SAME} RULE reads_it MATCH (p:P) REQUIRE p.land IS NOT NULL"

    plan = gdbplug.repair(graph(people(*values)), rules)

    assert [repair.suspect.node.id for repair in plan.repairs] == ["p0"]
    assert ["with land 'south'" in each.reason for each in plan.left] == [True] * 6


def test_only_the_exact_copies_in_a_set_are_merged():
    plan = gdbplug.repair(graph(people({"k": 1, "v": 2}, {"k": 1}, {"k": 1}, {"k": 1})), KEY)

    assert [(it["id"], it["merged"]) for it in plan.to_json()["repairs"]] == [("p1", ["p2", "p3"])]
    assert [each.suspect.node.id for each in plan.left] == ["p0"]


def test_a_sound_graph_needs_nothing():
    assert planned(graph(*shops()), RULES).to_json() == {"repairs": [], "left": []}


def test_a_file_is_only_shown(tmp_path):
    (tmp_path / "P.csv").write_text("name,k,v\na,1,x\nb,1,x\nc,1,y\n")
    (tmp_path / "rules.gfd").write_text(SAME.replace(":P", ""))
    arguments = "repair", tmp_path / "rules.gfd", "--graph", tmp_path / "P.csv"

    assert "from 'y' to 'x'" in command(*arguments).stdout
    for more in (["--apply", "--yes"], ["--output", tmp_path / "out.cypher"], ["--label", "P"]):
        assert command(*arguments, *more).exit_code == 2
