import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from gdbplug.database.enforcement.branches import describe_for_trigger
from gdbplug.database.enforcement.indexes import Index, lookups_for
from gdbplug.database.enforcement.switch import FORMAT, enforce, enforce_all, enforced_rules, stop_enforcing
from gdbplug.database.triggers import install_trigger
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.syntax.parser import parse_rule, parse_rules
from tests.support.enforcement import index_names, refusal

SAME_TZ = parse_rule("RULE same_tz MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz")
PRODUCERS = parse_rule(
    "RULE producers MATCH (p:Person)-[:CREATED]->(f:Product) WHERE f.type = 'film' REQUIRE p.job = 'producer'"
)


def test_a_connected_rule(apoc_database):
    database = apoc_database
    database.write("""
        CREATE (film:Product {name: 'Dune', type: 'film'}),
               (:Person {name: 'Ann', job: 'producer'})-[:CREATED]->(film),
               (:Person {name: 'Old', job: 'skier'})-[:CREATED]->(film),
               (:Person {name: 'Bob', job: 'baker'})-[:CREATED]->(:Product {name: 'Bun', type: 'cake'}),
               (:Robot {name: 'Hal'})-[:CREATED]->(film)
    """)
    enforce(database, PRODUCERS)
    message = refusal(database, "MATCH (n {name: 'Ann'}) SET n.job = 'cook'")
    [ann] = database.read("MATCH (n {name: 'Ann'}) RETURN elementId(n) AS id, n.job AS job")
    assert ann["job"] == "producer"
    assert f"the rule producers at p = {ann['id']} {{name: 'Ann', job: 'cook'}}, f = " in message
    for breaking in (
        "MATCH (n {name: 'Ann'}) REMOVE n.job",
        "MATCH (n {name: 'Bun'}) SET n.type = 'film'",
        "MATCH (n {name: 'Hal'}) SET n:Person",
        "MATCH (n {name: 'Bob'}), (f {name: 'Dune'}) CREATE (n)-[:CREATED]->(f)",
        "CREATE (:Person)-[:CREATED]->(:Product {type: 'film'})",
    ):
        assert refusal(database, breaking), breaking
    for harmless in (
        "MATCH (n {name: 'Old'}) SET n.age = 70, n:Retired",
        "MATCH (n {name: 'Old'}) SET n.job = 'sailor'",
        "MATCH (n {name: 'Old'})-->(f) CREATE (n)-[:CREATED]->(f)",
        "MATCH (f {name: 'Dune'}) CREATE (:Person {job: 'producer'})-[:CREATED]->(f)",
        "MATCH (n {name: 'Ann'}) SET n.job = 'cook' DETACH DELETE n",
        "MATCH (n {name: 'Old'}) SET n.job = 'producer'",
        "MATCH (n) DETACH DELETE n",
    ):
        assert refusal(database, harmless) is None, harmless


def test_wrong_values_in_a_group_can_be_repaired_one_at_a_time(apoc_database):
    database = apoc_database
    database.write("""
        UNWIND [[1, 'Oslo', 'CET'], [2, 'Oslo', 'CET'], [3, 'Oslo', 'CET'], [4, 'Oslo', 'EST'],
                [5, 'Oslo', 'EST'], [6, 'Lima', 'CET'], [7, 'Lima', 'PET'], [8, 'Lima', 'PET'],
                [9, 'Lima', 'PET']] AS row
        CREATE (:Airport {id: row[0], city: row[1], tz: row[2]})
    """)
    enforce(database, SAME_TZ)
    assert refusal(database, "MATCH (a {id: 1}) SET a.tz = 'EST'")
    assert refusal(database, "MATCH (a {id: 4}) SET a.tz = 'CET'", "MATCH (a {id: 7}) SET a.tz = 'GMT'")
    for repair in ("{id: 4}) SET a.tz = 'CET'", "{id: 6}) SET a.city = 'Oslo'", "{id: 5}) SET a.tz = 'CET'"):
        assert refusal(database, f"MATCH (a {repair}") is None, repair
    assert database.read(violations_query(SAME_TZ)) == []
    assert refusal(database, "CREATE (:Airport {city: 'Rome', tz: 1}), (:Airport {city: 'Rome', tz: 2})")
    assert refusal(database, "MATCH (a {city: 'Oslo'}) SET a.tz = 'Europe/Oslo'") is None


def test_old_values_of_every_type_are_read_back_as_they_were(apoc_database):
    database = apoc_database
    values = "[1, 2], ['a'], date('2020'), datetime('2020-01-01T00:00[Europe/Oslo]'), "
    values += "duration('P1D'), point({x: 1, y: 2})"
    database.write(f"UNWIND [{values}] AS value CREATE (:A {{k: value, j: value}})")
    enforce(database, parse_rule("MATCH (a:A) REQUIRE a.k = a.j"))
    rows = database.read("MATCH (a:A) RETURN elementId(a) AS id")
    assert len(rows) == 6
    for row in rows:
        assert refusal(database, ("MATCH (a) WHERE elementId(a) = $id SET a.k = [0]", row))


def test_awkward_names_stay_text(apoc_database):
    name = "`%s'\"\\u005Cu0060 {{match}} $rule`"
    pair = f"MATCH (id:{name}), (at:{name}) WHERE id.{name} = at.{name}"
    rule = parse_rule(f"RULE {name} {pair} REQUIRE id:`a;\\u000A`")
    enforce(apoc_database, rule)
    assert refusal(apoc_database, f"CREATE (:{name} {{{name}: '%d'}})") is None
    assert f"the rule {rule.name} at" in refusal(apoc_database, f"CREATE (:{name} {{{name}: '%d'}})")
    assert refusal(apoc_database, f"MATCH (n) SET n:`a;\n` CREATE (:{name}:`a;\n` {{{name}: '%d'}})") is None
    assert refusal(apoc_database, "MATCH (n) REMOVE n:`a;\n`")


def test_wildcards_leave_annotations_alone(apoc_database):
    enforce(apoc_database, parse_rule("MATCH (x) REQUIRE x.id IS NOT NULL"))
    assert refusal(apoc_database, "CREATE (:GdbplugRun)") is None
    assert refusal(apoc_database, "CREATE ()")


@pytest.mark.no_indexes
def test_indexes_are_shared_and_go_with_the_last_rule_that_needs_them(apoc_database):
    database = apoc_database
    database.run("CREATE INDEX users_own FOR (a:Airport) ON (a.iata)")
    one_per_city, one_per_code = (
        parse_rule(f"RULE {key} MATCH (a:Airport), (b:Airport) WHERE a.{key} = b.{key} REQUIRE a.x = b.x")
        for key in ("city", "iata")
    )
    assert enforce(database, one_per_code).indexes == ["users_own"]
    [shared] = enforce(database, SAME_TZ).indexes
    assert enforce(database, one_per_city).indexes == [shared]
    assert sorted(enforced_rules(database).values()) == ["city", "iata", "same_tz"]
    assert stop_enforcing(database, rule_id(SAME_TZ)) and stop_enforcing(database, rule_id(one_per_code))
    assert index_names(database) == [shared, "users_own"]
    assert stop_enforcing(database, rule_id(one_per_city)) and not stop_enforcing(database, rule_id(SAME_TZ))
    assert index_names(database) == ["users_own"]
    assert refusal(database, "CREATE (:Airport {city: 'Oslo'}), (:Airport {city: 'Oslo'})") is None


def test_a_newer_format_is_refused(apoc_database):
    install_trigger(apoc_database, "gdbplug_enforce_0", "RETURN 1", {"rule": {"format": FORMAT + 1}})
    with pytest.raises(InputError, match="A newer gdbplug"):
        enforce(apoc_database, PRODUCERS)


@pytest.mark.no_indexes
def test_an_index_that_cannot_be_built_leaves_nothing_behind(apoc_database):
    apoc_database.write("CREATE (:Airport {city: $long})", long="x" * 20_000)
    with pytest.raises(UnfinishedError, match="could not build an index on city of Airport"):
        enforce(apoc_database, SAME_TZ)
    assert (index_names(apoc_database), enforced_rules(apoc_database)) == ([], {})


@pytest.mark.parametrize(
    ("text", "indexes", "scans"),
    [
        ("(a:A)-->(b:B) WHERE a.k = b.k", [], False),
        ("(a:A), (b:A) WHERE a.k = b.k AND b.j = a.j AND a.i = 1", [("NODE", "A", ("j", "k"))], False),
        ("(a:A)-->(), (b:B) WHERE a.k = b.j", [("NODE", "A", ("k",)), ("NODE", "B", ("j",))], False),
        ("()-[r:R]->(), ()-[s:R]->() WHERE r.k = s.k", [("RELATIONSHIP", "R", ("k",))], False),
        ("(a:A), (b) WHERE a.k = b.k", [("NODE", "A", ("k",))], True),
        ("(a:A), (b:A) WHERE a.k < b.k", [], True),
        ("(a:A), (b:A) WHERE toLower(a.k) = toLower(b.k)", [], True),
        ("(a:A) WHERE NOT (a)-[:R*]->(:B {k: 1})", [], False),
        ("(a:A) WHERE NOT EXISTS { (b:B) WHERE b.j = a.k }", [("NODE", "B", ("j",))], True),
    ],
)
def test_which_indexes_a_rule_needs(text, indexes, scans):
    assert lookups_for(parse_rule(f"MATCH {text} REQUIRE false")) == (
        [Index(*each) for each in indexes],
        scans,
    )


@pytest.mark.no_indexes
def test_the_trigger_scans_nothing(apoc_database):
    apoc_database.write("""
        UNWIND range(1, 3000) AS n
        CREATE (:Airport {city: n / 3, tz: 1})
        CREATE (:Person {job: 'producer'})-[:CREATED]->(:Product {type: 'film'})
    """)
    enforce(apoc_database, SAME_TZ)
    counts = "COUNT { (p)-[:CREATED]->(:Product) } = 1 AND NOT (p)-[:CREATED*]->(p)"
    rules = [SAME_TZ, PRODUCERS, parse_rule(f"MATCH (p:Person) REQUIRE {counts}")]
    described = [*map(describe_for_trigger, rules)]
    queries = {it[query] for each in described for it in each["branches"] for query in ("added", "unexcused")}
    assert len(queries) > 8
    for query in [*queries, described[-1]["before"]]:
        explained = apoc_database.driver.execute_query(f"EXPLAIN {query}", given={})
        plan = explained.summary.plan["args"]["string-representation"]
        assert "Scan" not in plan and "VarLengthExpand(All" not in plan and "LengthExpand(Into" not in plan, (
            plan
        )


def test_a_refusal_ends_with_its_reason_and_quotes_text(apoc_database):
    rules = parse_rules("""
        RULE one_owner MATCH (a:Person)-[:OWNS]->(c:Car)<-[:OWNS]-(b:Person) REQUIRE false
        RULE x_range MATCH (a:Item) REQUIRE a.x >= 0 AND a.x <= 100
        RULE doc_has_origin MATCH (d:Doc) REQUIRE d.origin IS NOT NULL
    """)
    enforce_all(apoc_database, rules)
    assert refusal(apoc_database, "CREATE (:Person {name: 'p1'})-[:OWNS]->(:Car {name: 'c'})") is None
    writes = [
        "MATCH (c:Car) CREATE (:Person)-[:OWNS]->(c)",
        "CREATE (:Item {x: '5'})",
        "CREATE (:Doc {id: 5})",
    ]
    messages = [refusal(apoc_database, write) for write in writes]
    for rule, message in zip(rules, messages, strict=True):
        assert message.endswith(sentence(rule) + "}")
    assert "{x: '5'}" in messages[1] and "{id: 5}" in messages[2]


def test_two_commands_at_once_both_take_effect(apoc_database):
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(
                partial(enforce, apoc_database), [PRODUCERS, parse_rule("RULE b MATCH (b:B) REQUIRE false")]
            )
        )
    assert sorted(enforced_rules(apoc_database).values()) == ["b", "producers"]


def test_a_rule_whose_paths_neo4j_would_list_is_refused(apoc_database):
    rule = parse_rule("RULE far MATCH (a:A) REQUIRE EXISTS { (a)-[:R*]->()-[:S]->(:B) }")
    with pytest.raises(InputError, match="far cannot be enforced") as refused:
        enforce_all(apoc_database, [PRODUCERS, rule])
    assert "every path" in refused.value.hint and enforced_rules(apoc_database) == {}


def test_closing_a_cycle_over_very_many_paths_is_refused(apoc_database):
    """Each of 60 levels doubles the paths from the bottom to the top."""
    apoc_database.write("""
        UNWIND range(0, 60) AS level CREATE (:Term {level: level}), (:Term {level: level})
        WITH count(*) AS done
        MATCH (a:Term), (b:Term) WHERE b.level = a.level + 1 CREATE (a)-[:IS_A]->(b)
    """)
    enforce(apoc_database, parse_rule("MATCH (t:Term) REQUIRE NOT EXISTS { (t)-[:IS_A*]->(t) }"))
    link = "MATCH (a:Term {level: $low}), (b:Term {level: $high}) CREATE (a)-[:IS_A]->(b)"
    assert refusal(apoc_database, (link, {"low": 0, "high": 2})) is None
    assert refusal(apoc_database, (link, {"low": 60, "high": 0}))


def test_two_concurrent_transactions_can_slip_past_together(apoc_database):
    """Triggers see only committed data. A second trigger widens the gap between check and commit."""
    database = apoc_database
    enforce(database, SAME_TZ)
    install_trigger(database, "gdbplug_z_pause", "CALL apoc.util.sleep(300) RETURN 1")

    def race(*statements):
        both_ready = threading.Barrier(2)

        def write(statement):
            both_ready.wait()
            return refusal(database, statement)

        with ThreadPoolExecutor(2) as pool:
            return sum(map(bool, pool.map(write, statements)))

    def insert(city, tz):
        return f"CREATE (:Airport {{city: '{city}', tz: '{tz}'}})"

    assert any(race(insert(city, "CET"), insert(city, "EST")) == 0 for city in map(str, range(40)))
    assert database.read(violations_query(SAME_TZ))

    database.write("CREATE (:City {name: 'Oslo'})")
    lock = "MATCH (c:City {name: 'Oslo'}) SET c.locked = true REMOVE c.locked "
    assert race(lock + insert("Oslo", "CET"), lock + insert("Oslo", "EST")) == 1
