"""The list on a real Neo4j: fresh, read back from the stored findings, and after people's decisions."""

import json

from prometheus_client import generate_latest

from gdbplug.database.annotations.reading import read_annotations
from gdbplug.database.annotations.rule_store import add_rules
from gdbplug.database.annotations.status import read_status
from gdbplug.database.importer import import_graph
from gdbplug.jobs.suspects import stored_suspects
from gdbplug.report.content import stored_report
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.service.metrics import Metrics
from tests.support.cli import gdbplug, gdbplug_json
from tests.support.graphs import graph
from tests.support.suspects import RULES, damaged_shops


def test_stored_findings_give_the_same_list_and_dismissed_ones_give_none(database, neo4j_server):
    env = neo4j_server.env
    import_graph(database, damaged_shops())
    add_rules(database, RULES)

    def stored():
        return [each.to_json() for each in stored_suspects(read_annotations(database), database)]

    def brief(suspects):
        return {(each["name"], each["kind"], each["property"]) for each in suspects}

    fresh = gdbplug_json("check", env=env, exit_code=1)["suspects"]
    assert stored() == fresh
    assert len({each["kind"] for each in fresh}) == 7

    [finding] = gdbplug_json("findings", "list", "--rule", "same_country", env=env)["findings"]
    gdbplug("findings", "dismiss", finding["id"], env=env)
    # The country is right after all, so it no longer accounts for the currency.
    wanted = brief(fresh) - {("s1", "value", "country")} | {("s1", "value", "currency")}
    assert brief(stored()) == wanted != brief(fresh)
    for flags in ((), ("--no-write",)):
        assert brief(gdbplug_json("check", *flags, env=env, exit_code=1)["suspects"]) == wanted


def test_a_rule_with_a_name_that_the_graph_lacks_never_shows_as_holding(database, neo4j_server):
    env = neo4j_server.env
    import_graph(database, graph({"a": ("Shop", {"size": 1})}))
    add_rules(
        database,
        parse_rules(
            "RULE sound MATCH (s:Shop) REQUIRE s.size > 0 RULE label MATCH (s:Shpo) REQUIRE s.size > 0 "
            "RULE key MATCH (s:Shop) REQUIRE s.szie IS NULL"
        ),
    )

    def seen():
        shown, metrics = gdbplug("check", env=env).stdout, Metrics()
        metrics.status = read_status(database)
        outcomes = {each.rule.name: each.outcome for each in stored_report(database).rules}
        return shown, outcomes, generate_latest(metrics.registry).decode()

    shown, outcomes, metrics = seen()
    assert "label: no violations, but the graph has no label Shpo" in shown
    assert outcomes == {"sound": "holds", "label": "unknown", "key": "unknown"}
    assert 'gdbplug_unknown_names{rule="label"} 1.0' in metrics
    assert [f"gdbplug_violations{{rule={json.dumps(name)}}}" in metrics for name in sorted(outcomes)] == [
        False,
        False,
        True,
    ]
    assert "no label Shpo" in gdbplug("rules", "list", env=env).stdout

    database.write("CREATE (:Shpo {size: 2})")
    assert seen()[1]["label"] == "holds"


def test_proposals_are_accepted_in_one_step(database, neo4j_server, tmp_path):
    env, path = neo4j_server.env, tmp_path / "rules.gfd"
    import_graph(database, graph({"a": ("Shop", {"size": 20})}))
    sizes = "".join(f"RULE above_{size} MATCH (s:Shop) REQUIRE s.size > {size}\n" for size in range(7, 22))
    path.write_text(f"{sizes} RULE typo MATCH (s:Shpo) REQUIRE false")
    gdbplug("check", path, env=env)

    def accepted(*flags):
        return {rule["name"] for rule in gdbplug_json("rules", "accept", *flags, env=env)["rules"]}

    assert accepted("--holding") == {f"above_{size}" for size in range(7, 20)}
    folded, whole = (gdbplug("rules", "list", *flags, env=env).stdout for flags in ((), ("--status", "all")))
    assert ("above_7" in folded, "above_21" in folded, "above_7" in whole) == (False, True, True)
    assert "13 RULES WITHOUT EXCEPTIONS\nShop  1 value check" in folded
    assert accepted("--all") == {"above_20", "above_21", "typo"}
    assert "no proposals" in gdbplug("rules", "accept", "--all", env=env).stdout
    assert gdbplug("rules", "accept", env=env).exit_code == 2
