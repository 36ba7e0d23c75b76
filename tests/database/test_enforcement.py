import copy
import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from neo4j.exceptions import ClientError

from gdbplug.database.enforcement.branches import describe_for_trigger
from gdbplug.database.enforcement.indexes import Index, lookups_for
from gdbplug.database.enforcement.switch import enforce, enforced_rules, stop_enforcing
from gdbplug.database.triggers import install_trigger
from gdbplug.errors import InputError, UnfinishedError
from gdbplug.graph.records import Node, RecordSource, Relationship
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.cypher import violations_query
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.graphs import random_graph
from tests.support.oracle import judge
from tests.support.rules import store

SAME_TZ = parse_rule("RULE same_tz MATCH (a:Airport), (b:Airport) WHERE a.city = b.city REQUIRE a.tz = b.tz")
PRODUCERS = parse_rule(
    "RULE producers MATCH (p:Person)-[:CREATED]->(f:Product) WHERE f.type = 'film' REQUIRE p.job = 'producer'"
)


def refusal(database, *statements):
    """The message with which Neo4j refuses the statements as one transaction, or None if it commits them."""
    with database.driver.session() as session, session.begin_transaction() as transaction:
        for statement in statements:
            transaction.run(*([statement] if isinstance(statement, str) else statement)).consume()
        try:
            transaction.commit()
        except ClientError as error:
            assert "gdbplug refuses this transaction" in error.message
            return error.message
    return None


def index_names(database):
    return [row["name"] for row in database.run("SHOW RANGE INDEXES")]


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
    assert f"the rule producers at p = {ann['id']} {{name: Ann, job: cook}}, f = " in message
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
    rule = parse_rule(f"RULE {name} MATCH (id:{name}), (at:{name}) WHERE id.{name} = at.{name} REQUIRE false")
    enforce(apoc_database, rule)
    assert refusal(apoc_database, f"CREATE (:{name} {{{name}: '%d'}})") is None
    assert f"the rule {rule.name} at" in refusal(apoc_database, f"CREATE (:{name} {{{name}: '%d'}})")


def test_wildcards_leave_annotations_alone(apoc_database):
    enforce(apoc_database, parse_rule("MATCH (x) REQUIRE x.id IS NOT NULL"))
    assert refusal(apoc_database, "CREATE (:GdbplugRun)") is None
    assert refusal(apoc_database, "CREATE ()")


def test_indexes_are_shared_and_go_with_the_last_rule_that_needs_them(apoc_database):
    database = apoc_database
    database.run("CREATE INDEX users_own FOR (a:Airport) ON (a.iata)")
    one_per_city, one_per_code = (
        parse_rule(f"RULE {key} MATCH (a:Airport), (b:Airport) WHERE a.{key} = b.{key} REQUIRE false")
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
    install_trigger(apoc_database, "gdbplug_enforce_0", "RETURN 1", {"rule": {"format": 2}})
    with pytest.raises(InputError, match="A newer gdbplug"):
        enforce(apoc_database, PRODUCERS)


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
    ],
)
def test_which_indexes_a_rule_needs(text, indexes, scans):
    assert lookups_for(parse_rule(f"MATCH {text} REQUIRE false")) == (
        [Index(*each) for each in indexes],
        scans,
    )


@pytest.mark.parametrize("rule", [SAME_TZ, PRODUCERS], ids=lambda rule: rule.name)
def test_the_trigger_scans_nothing(apoc_database, rule):
    apoc_database.write("""
        UNWIND range(1, 3000) AS n
        CREATE (:Airport {city: n / 3, tz: 1})
        CREATE (:Person {job: 'producer'})-[:CREATED]->(:Product {type: 'film'})
    """)
    enforce(apoc_database, rule)
    branches = describe_for_trigger(rule)["branches"]
    assert branches
    for branch in branches:
        for query in (branch["added"], branch["unexcused"]):
            explained = apoc_database.driver.execute_query(f"EXPLAIN {query}", given={})
            plan = explained.summary.plan["args"]["string-representation"]
            assert "Scan" not in plan, plan


def random_change(rng, source, new_id):
    """Changes `source` in place, and returns the change as a statement. Positions stay as they are."""
    nodes, relationships = source.node_records, source.relationship_records
    position = rng.randrange(len(nodes))
    node, other, key, value = nodes[position], rng.choice(nodes), rng.choice("pq"), rng.choice((1, 2, None))
    find = "MATCH (n {id: $node}) "
    parameters = {"node": node.id, "other": other.id, "properties": {key: value}, "new": new_id}
    label, kind = rng.choice("AB"), rng.choice("RS")
    live = [number for number, each in enumerate(relationships) if each.type != "deleted"]
    match rng.choice(
        ["set"] * 4 + ["label", "create", "link", "link", "set link", "unlink"] if live else ["link"]
    ):
        case "set":
            node.properties[key] = value
            return find + "SET n += $properties", parameters
        case "label":
            nodes[position] = node._replace(labels=node.labels ^ {label})
            return find + f"{'REMOVE' if label in node.labels else 'SET'} n:{label}", parameters
        case "create":
            nodes.append(Node(new_id, frozenset(label), {"id": new_id, key: value}))
            return f"CREATE (n:{label} {{id: $new}}) SET n += $properties", parameters
        case "link":
            relationships.append(Relationship(node.id, other.id, kind, {"id": new_id, key: value}))
            link = f"MATCH (m {{id: $other}}) CREATE (n)-[r:{kind} {{id: $new}}]->(m) SET r += $properties"
            return find + link, parameters
        case change:
            number = rng.choice(live)
            parameters["link"] = relationships[number].properties["id"]
            if change == "unlink":
                relationships[number] = Relationship("gone", "gone", "deleted", {})
                return "MATCH ()-[r {id: $link}]->() DELETE r", parameters
            relationships[number].properties[key] = value
            return "MATCH ()-[r {id: $link}]->() SET r += $properties", parameters


@pytest.mark.parametrize(
    "text",
    [
        "(a:A)-[:R]->(b) WHERE b.p = 1 REQUIRE a.q = 2",
        "(a:A), (b:A) WHERE a.p = b.p REQUIRE a.q = b.q",
        "(a)-[r:S]-(b:B) WHERE r.q IS NOT NULL REQUIRE r.p = a.p",
        "(y)<-[:R]-(c:B)-[]->(z) REQUIRE y.p <= z.p",
        "(a)-[:R]->(b), (a)-->(b) WHERE a.p IS NULL REQUIRE false",
        "(a)-->(a), (b) WHERE a.p = b.q REQUIRE b.p = 1",
    ],
    ids=range(6),
)
def test_random_transactions_against_the_oracle(apoc_database, text):
    rng, rule, outcomes = random.Random(text), parse_rule("MATCH " + text), Counter()
    source = random_graph(rng, 5, 14)
    for number, record in enumerate([*source.node_records, *source.relationship_records]):
        record.properties["id"] = getattr(record, "id", f"r{number}")
    store(apoc_database, source)
    enforce(apoc_database, rule)

    def violations(graph):
        return {frozenset(match.items()) for match in judge(graph, rule).violations}

    for step in range(70):
        after = RecordSource(*copy.deepcopy((source.node_records, source.relationship_records)))
        statements = [
            random_change(rng, after, f"new {step}.{part}") for part in range(rng.choice((1, 1, 3)))
        ]
        added, repaired = violations(after) - violations(source), violations(source) - violations(after)
        message = refusal(apoc_database, *statements)
        refused = message is not None
        outcomes[refused] += 1
        if not added or len(repaired) < 2:
            assert refused == bool(added), f"{statements} {message}"
        elif len(statements) == 1 and not refused:
            assert len(repaired) > len(added), statements
        source = source if refused else after
    assert len(apoc_database.read(violations_query(rule))) == len(violations(source))
    assert outcomes[True] and outcomes[False]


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
