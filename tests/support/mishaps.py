"""Seeded runs of the service amid reloads, deletions of its nodes, kills and restarts of Neo4j.

A plain model holds what people have decided and who is wrong. After each run, Neo4j must agree with it.
"""

import random
import time
from collections import Counter
from contextlib import ExitStack, suppress

from gdbplug.database.annotations.finding_store import dismiss_findings, restore_findings
from gdbplug.database.annotations.names import OWN_LABELS
from gdbplug.database.annotations.reading import read_annotations
from gdbplug.database.annotations.rule_store import add_rules, decide_rules, remove_rules
from gdbplug.database.failures import DatabaseError
from gdbplug.errors import InputError
from gdbplug.rules.syntax.parser import parse_rule
from tests.support.annotated import findings, user_data
from tests.support.service import service

PEOPLE = 6
RULES = ("age", "height", "weight")
OURS = "any(label IN labels(n) WHERE label STARTS WITH 'Gdbplug')"
WIPES = (
    "MATCH (n) DETACH DELETE n",
    "MATCH (n) WITH n LIMIT 4 DETACH DELETE n",
    f"MATCH (n) WHERE NOT {OURS} DETACH DELETE n",
)
DELETIONS = (
    "MATCH (n) WHERE NOT (n)--() DELETE n",
    f"MATCH (n) WHERE {OURS} DETACH DELETE n",
    f"MATCH (n) WHERE {OURS} AND id(n) % 3 = $third DETACH DELETE n",
    f"MATCH (n)-[r]->() WHERE {OURS} DELETE r",
    "MATCH (n) WHERE $label IN labels(n) DETACH DELETE n",
)


def name_of(finding):
    return finding.rule, finding.detail["details"][0]["name"]


class Mishaps:
    """`server` is a login. `restart` restarts its Neo4j, and `events` counts what has happened."""

    def __init__(self, database, server, folder, restart):
        self.database, self.server, self.folder, self.restart = database, server, folder, restart
        self.events, self.rng = Counter(), random.Random(0)
        self.statuses, self.dismissed = {}, set()
        self.wrong = {(rule, f"p{number}") for number, rule in enumerate(RULES * 2)}
        (folder / "gdbplug.toml").write_text('[annotations.keys]\nPerson = "name"\n')
        self.load()
        for rule in RULES:
            self.add(rule)
        self.running = ExitStack()
        self.start_service().wait_for("run_succeeded")

    def start_service(self):
        self.served = self.running.enter_context(service(self.server, self.folder, "--every", "300ms"))
        return self.served

    def close(self):
        self.running.close()

    def run(self, seed, restarts_neo4j=False):
        """Returns what is amiss afterwards, by kind. The service of one run is the victim of the next."""
        rng = self.rng = random.Random(seed)
        steps = [self.decide, self.decide, self.reload, self.delete_ours]
        steps += [self.kill_service] * (kills := rng.random() < 0.6) + [self.restart_neo4j] * restarts_neo4j
        served = [self.served]
        for step in rng.sample(steps, len(steps)):
            time.sleep(rng.uniform(0, 0.02))
            step()
        data = user_data(self.database)
        if kills:
            served.append(self.start_service())
            self.served.wait_for("run_succeeded")
        else:
            self.served.whole_run()
        stored = read_annotations(self.database)
        numbers = [run.number for run in stored.runs]
        present = {
            status: {name_of(it) for it in stored.findings if it.status == status}
            for status in ("open", "dismissed")
        }
        watched = {each for each in self.wrong if self.statuses.get(each[0]) == "accepted"}
        amiss = {
            "decisions": (self.statuses.items() ^ {(it.name, it.status) for it in stored.rules})
            | (self.dismissed ^ present["dismissed"]),
            "missing findings": watched - self.dismissed - present["open"],
            "surplus findings": present["open"] - (watched - self.dismissed),
            "user data": user_data(self.database) != data or self.wrong_in_the_graph() != self.wrong,
            "run numbers": len(numbers) != len(set(numbers)),
            "the log": [
                line for it in served for line in it.log_file.read_text().split("\n") if "Traceback" in line
            ],
        }
        return {kind: what for kind, what in amiss.items() if what}

    def load(self):
        people = [
            {
                "name": f"p{number}",
                **{rule: -1 if (rule, f"p{number}") in self.wrong else 1 for rule in RULES},
            }
            for number in self.rng.sample(range(PEOPLE), PEOPLE)
        ]
        self.database.write(
            "CREATE (city:City) FOREACH (row IN $people | CREATE (p:Person)-[:IN]->(city) SET p = row)",
            people=people,
        )

    def wrong_in_the_graph(self):
        people = self.database.read("MATCH (p:Person)-[:IN]->(:City) RETURN properties(p) AS p")
        assert len(people) == PEOPLE
        return {(rule, row["p"]["name"]) for row in people for rule in RULES if row["p"][rule] < 0}

    def delete(self, statement, **parameters):
        """Neo4j refuses a deletion if the service links one of its nodes meanwhile. Users try again."""
        for _ in range(5):
            try:
                return self.database.write(statement, **parameters)
            except DatabaseError as error:
                if not error.code.endswith(("ConstraintValidationFailed", "EntityNotFound")):
                    raise
                self.events["deletions tried again"] += 1
        return self.database.write(statement, **parameters)

    def reload(self):
        wipe = self.rng.choice(WIPES)
        self.delete(wipe)
        while self.database.read("MATCH (n:Person|City) RETURN n LIMIT 1"):
            self.delete(wipe)
        time.sleep(self.rng.uniform(0, 0.1))
        self.wrong ^= {(self.rng.choice(RULES), f"p{self.rng.randrange(PEOPLE)}")}
        self.load()
        self.events["reloads"] += 1

    def delete_ours(self):
        rng = self.rng
        self.delete(rng.choice(DELETIONS), third=rng.randrange(3), label=rng.choice(OWN_LABELS))
        self.events["deletions"] += 1

    def kill_service(self):
        self.close()
        self.events["kills"] += 1

    def restart_neo4j(self):
        self.restart()
        self.events["restarts of Neo4j"] += 1

    def add(self, rule):
        variable = self.rng.choice("pqr")
        add_rules(
            self.database,
            [parse_rule(f"RULE {rule} MATCH ({variable}:Person) REQUIRE {variable}.{rule} > 0")],
        )
        self.statuses[rule] = "accepted"

    def decide(self):
        rule = self.rng.choice(RULES)
        choice = self.rng.choice(["add", "add", "dismiss", "dismiss", "dismiss", "undo", "reject", "remove"])
        status = "dismissed" if choice == "undo" else "open"
        finding = next((it for it in findings(self.database) if it.status == status), None)
        # What is decided on may have just been deleted, and not be back yet.
        with suppress(InputError):
            if choice == "reject":
                decide_rules(self.database, [rule], "rejected")
                self.statuses[rule] = "rejected"
            elif choice == "remove":
                remove_rules(self.database, [rule])
                del self.statuses[rule]
                self.dismissed = {each for each in self.dismissed if each[0] != rule}
            elif choice == "dismiss" and finding:
                dismiss_findings(self.database, [finding.id])
                self.dismissed.add(name_of(finding))
            elif choice == "undo" and finding:
                restore_findings(self.database, [finding.id])
                self.dismissed.remove(name_of(finding))
            else:
                self.add(rule)
            self.events["decisions"] += 1
