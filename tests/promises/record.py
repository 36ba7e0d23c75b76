"""Records what a release offers and what it stores, for test_promises.py to hold later ones to.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/promises/record.py tests/promises/VERSION

A release is recorded once, and its folder is never edited.
"""

import csv
import inspect
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import typer.main

import gdbplug as package
from gdbplug.cli.app import app
from gdbplug.shards.bus import ShardBus
from tests.support.cli import gdbplug
from tests.support.service import service

INPUTS = Path(__file__).resolve().parent / "inputs"
GRAPH, CHECKED, REASONED = INPUTS / "graph", INPUTS / "checked.gfd", INPUTS / "reasoned.gfd"
PLACE = ("place", "--graph", GRAPH, "--shards", 3)
LISTINGS = {"rules": ("rules", "list"), "findings": ("findings", "list", "--status", "all")}
# The keys of these objects are the user's data.
_MAPS = {"witness", "values", "violations_by_rule"}


def printed(*arguments, env=None):
    result = gdbplug(*arguments, "--json", env=env)
    assert result.exit_code in (0, 1), result.stderr
    return json.loads(result.stdout)


def commands(command=None, path="gdbplug"):
    """Each command with each of its flags and arguments."""
    command = command or typer.main.get_command(app)
    found = {path}
    for parameter in command.params:
        is_flag = parameter.param_type_name == "option"
        names = (*parameter.opts, *parameter.secondary_opts) if is_flag else ["ARGUMENT"]
        found.update(f"{path} {name}" for name in names)
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def python_names():
    """Functions and methods with their arguments, and the attributes and columns of results."""
    found = {f"gdbplug.{name}" for name in package.__all__ if getattr(package, name)}
    for name in package.__all__:
        found |= _arguments(f"gdbplug.{name}", getattr(package, name))
    for name, member in inspect.getmembers(ShardBus):
        if name in ("__init__", "__contains__") or not name.startswith("_"):
            found |= {f"ShardBus.{name}", *_arguments(f"ShardBus.{name}", member)}
    graph = package.load(GRAPH)
    results = {
        "check": package.check(graph, CHECKED),
        "mine": package.mine(graph, shards=1),
        "patterns": package.patterns(graph, shards=1),
        "place": package.place(graph, 1),
    }
    for name, result in results.items():
        found |= {f"{name}().to_arrow() {column}" for column in result.to_arrow().column_names}
        found |= fields(result.to_json(), f"{name}().to_json() ")
    finding = results["check"].rules[0].findings[0]
    parts = {
        "load": graph,
        "checked rule": results["check"].rules[0],
        "finding": finding,
        "suspect": finding.suspects[0],
        "node": finding.suspects[0].node,
        "mined rule": results["mine"].rules[0],
        "pattern": results["patterns"].patterns[0],
        "error": package.InputError("message"),
    }
    for name, result in (results | parts).items():
        own = set(dir(result)) - set(dir(Exception))
        found |= {f"{name}: {attribute}" for attribute in own if not attribute.startswith("_")}
    return found


def _arguments(name, function):
    if not inspect.isfunction(function):
        return set()
    return {
        f"{name}({each.name}{'' if each.kind is each.KEYWORD_ONLY else f' at {position}'}{suffix})"
        for position, each in enumerate(inspect.signature(function).parameters.values())
        for suffix in ([""] if each.default is each.empty else ["", ", optional"])
    }


def fields(document, path):
    """The path to every field of a JSON document."""
    if isinstance(document, list):
        return {found for item in document for found in fields(item, f"{path}[]")}
    if not isinstance(document, dict):
        return set()
    return {
        found
        for key, value in document.items()
        for found in (f"{path}.{key}", *(() if key in _MAPS else fields(value, f"{path}.{key}")))
    }


def rule_ids(path):
    return {rule["name"]: rule["id"] for rule in printed("rules", "export", path)["rules"]}


def use_everything(database, login, folder):
    """Goes through the commands and routes on an empty database, and returns the fields that they gave."""
    found = set()

    def use(command, *arguments):
        document = printed(*command.split(), *arguments, env=login.env)
        found.update(fields(document, f"{command} --json "))
        return document

    use("import", GRAPH)
    # With keys, the ids of findings do not depend on element ids.
    for label in ("Person", "City"):
        database.run(f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.code IS UNIQUE")
    use("rules add", CHECKED)
    use("mine", "--shards", 1)
    use("patterns", "--shards", 1, "--occurrences", 1)
    use("place", "--shards", 2)
    use("run")
    database.write("MATCH (p {code: 'p7'}) SET p.age = 30")
    use("check", "--explain")
    use("findings dismiss", use("findings list", "--rule", "recent")["findings"][0]["id"], "--note", "Known")
    use("rules reject", use("rules list", "--status", "proposed")["rules"][-1]["name"])
    use("rules accept", "adults")
    use("rules show", "adults")
    use("rules export")
    use("rules cover", REASONED)
    use("rules verify", REASONED)
    use("rules enforce", "one_per_name")
    use("install", "--follow")
    with service(login, folder, "--every", "1h") as process:
        process.wait_for("run_succeeded")
        use("status")
        for route in ("/", "/metrics", "/healthz", "/readyz", "/rules", "/findings", "/runs"):
            status, body = process.get(route)
            assert status == 200, route
            found |= {f"GET {route}", *(fields(json.loads(body), f"GET {route} ") if body[0] == "{" else ())}
            metrics = (line.split()[2] for line in body.splitlines() if line.startswith("# TYPE gdbplug"))
            found.update(f"GET {route} {name}" for name in metrics)
    database.write("MATCH (service:GdbplugService) DELETE service")
    gdbplug("report", "--output", folder / "findings.csv", env=login.env)
    return found | {f"CSV {column}" for column in csv_rows(folder / "findings.csv")[0]}


def csv_rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _dump(database):
    """The whole database. Temporal values are kept apart, as text."""
    nodes = [
        {
            "id": row["n"].element_id,
            "labels": sorted(row["n"].labels),
            "plain": {key: value for key, value in row["n"].items() if not hasattr(value, "iso_format")},
            "temporal": {key: str(value) for key, value in row["n"].items() if hasattr(value, "iso_format")},
        }
        for row in database.read("MATCH (n) RETURN n")
    ]
    return {
        "nodes": nodes,
        "relationships": database.read(
            "MATCH (a)-[r]->(b) "
            "RETURN elementId(a) AS source, type(r) AS type, elementId(b) AS target, properties(r) AS plain"
        ),
        "schema": [
            row["createStatement"]
            for query in (
                "SHOW CONSTRAINTS YIELD createStatement",
                "SHOW RANGE INDEXES YIELD createStatement, owningConstraint WHERE owningConstraint IS NULL",
            )
            for row in database.run(query)
        ],
        "triggers": database.write("CALL apoc.trigger.list() YIELD name, query, params RETURN *"),
    }


def _record(target, folder):
    from gdbplug.database.sandbox.server import Sandbox
    from tests.support.neo4j import open_login

    def save(name, tables):
        """One entry on each line."""
        parts = (
            f"{json.dumps(key)}: [\n" + ",\n".join(map(json.dumps, entries)) + "\n]"
            for key, entries in tables.items()
        )
        (target / name).write_text("{\n" + ",\n".join(parts) + "\n}\n")

    target.mkdir()
    os.environ["GDBPLUG_STATE_DIR"] = str(folder / "state of the file")
    printed(*PLACE, "--refine", "--output", target / "placement.csv")
    shutil.copyfile(next((folder / "state of the file").glob("*.arrow")), target / "placement.arrow")
    printed("mine", "--graph", GRAPH, "--output", target / "mined.gfd")
    gdbplug("rules", "export", INPUTS / "forms.gfd", "--output", target / "exported.gfd")
    save("rule_ids.json", {path.name: rule_ids(path).items() for path in sorted(target.glob("*.gfd"))})

    os.environ["GDBPLUG_STATE_DIR"] = str(folder / "state")
    with Sandbox(folder / "neo4j") as login, open_login(login) as database:
        given = use_everything(database, login, folder)
        database.write("MATCH (p {code: 'p0'}) SET p.hobby = 'chess'")  # for an entry in the change log
        save("database.json", _dump(database))
        listed = {name: printed(*command, env=login.env)[name] for name, command in LISTINGS.items()}
        save("listings.json", listed | {"csv": csv_rows(folder / "findings.csv")})
    surface = {"commands": commands(), "python": python_names(), "fields": given}
    save("surface.json", {name: sorted(entries) for name, entries in surface.items()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _record(Path(sys.argv[1]).resolve(), Path(scratch))
