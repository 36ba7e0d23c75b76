"""A small graph in a live Neo4j, checks of it, and what is stored afterwards."""

from dataclasses import replace

from gdbplug.checking.options import CheckOptions
from gdbplug.database.annotations.finding_store import list_findings
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.records import FINDING_STATUSES
from gdbplug.database.annotations.rule_store import accepted_rules, add_rules
from gdbplug.jobs.check import check_job
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import open_origin

ADULTS = parse_rule("RULE adults MATCH (p:Person) REQUIRE p.age >= 18")
SAME_COUNTRY = parse_rule(
    "RULE same_country MATCH (p:Person)-[:LIVES_IN]->(c:City) REQUIRE p.country = c.country"
)
_THEIRS = "none(label IN labels({}) WHERE label STARTS WITH 'Gdbplug')"


def populate(database, people=6, rules=(ADULTS,)):
    """People p0, p1 and so on in three cities, who break no rule."""
    database.write(
        """UNWIND range(0, 2) AS number
           CREATE (city:City {name: 'c' + number, country: 'k' + number})
           WITH city, number UNWIND [each IN range(0, $people - 1) WHERE each % 3 = number] AS person
           CREATE (:Person {name: 'p' + person, passport: person, age: 30, country: city.country})
                  -[:LIVES_IN]->(city)""",
        people=people,
    )
    if rules:
        add_rules(database, rules)


def change(database, *names, **properties):
    database.write("MATCH (n) WHERE n.name IN $names SET n += $new", names=list(names), new=properties)


def scan(database, rules=None, limit=None):
    rules = accepted_rules(database) if rules is None else rules
    with open_origin(database) as origin:
        return check_job(
            replace(origin, may_be_empty=True), rules, CheckOptions(limit=limit), Execution(1, 1)
        ).result


def checked(database, rules=None, limit=None, **options):
    """One recorded check. Returns the stored run."""
    with recording(database, "check", AnnotationOptions(**options)) as run:
        run.add_check(scan(database, rules, limit).rules)
    return run.record


def findings(database):
    return list_findings(database, FINDING_STATUSES)[0]


def statuses(database):
    """Each finding as its first suspect's name and its status, sorted."""
    return sorted((each.detail["details"][0]["name"], each.status) for each in findings(database))


def user_data(database):
    """Every node that is not an annotation, and every relationship that touches one of those."""
    nodes = database.read(
        f"MATCH (n) WHERE {_THEIRS.format('n')} "
        "RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS properties ORDER BY id"
    )
    relationships = database.read(
        f"MATCH (a)-[r]->(b) WHERE {_THEIRS.format('a')} OR {_THEIRS.format('b')} "
        "RETURN elementId(r) AS id, elementId(a) AS start, type(r) AS type, elementId(b) AS finish, "
        "properties(r) AS properties ORDER BY id"
    )
    return nodes, relationships
