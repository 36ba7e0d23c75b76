"""Do `run`, accepting every proposal, and `repair --apply` put injected errors right on a live Neo4j?

Errors in the structure, in types and in the order of dates all count. A wrong or missing value counts if the
data holds its truth: another property determines it, and two more nodes share that property's value.
"""

import argparse
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.dirty_tables import read_rows
from benchmarks.errors.edits import InjectedError, Link, ValueChange
from benchmarks.errors.injection import inject
from benchmarks.harness import Scoreboard, data_dir, scratch_dir
from gdbplug.checking.options import CheckOptions
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.rule_store import accepted_rules, add_rules, decide_rules, list_rules
from gdbplug.database.connection import Database, open_database
from gdbplug.database.repairs.applying import apply_repairs, new_id
from gdbplug.database.sandbox.server import Sandbox
from gdbplug.formats.detection import open_graph
from gdbplug.graph.loading import load_snapshot
from gdbplug.graph.names import quote_name
from gdbplug.graph.snapshot import Snapshot
from gdbplug.graph.values import Digest, Value
from gdbplug.jobs.check import check_job
from gdbplug.jobs.options import RunOptions
from gdbplug.jobs.repair import repair_job
from gdbplug.jobs.run import run_job
from gdbplug.repairs.elements import link_elements, node_elements
from gdbplug.repairs.model import Action, Element, Repair, RepairKind, exact
from gdbplug.rules.syntax.parser import parse_rules
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import open_origin

STRUCTURAL = ("duplicate", "reversed", "parallel", "missing_label", "number_as_text", "swapped_dates")
OF_VALUES = ("missing_property", "other_value", "typo")
PARTS = ("northwind", "sakila", "hospital", "scale", "page")
_ROWS_AT_ONCE = 5_000


class State:
    """A whole graph, by the ids that its file gave it."""

    def __init__(self, nodes: list[Element], links: list[Element]) -> None:
        self.nodes = {node.id: node for node in nodes}
        self.links: dict[Link, list[Element]] = defaultdict(list)
        for link in links:
            self.links[Link(link.ends[0], link.labels[0], link.ends[1])].append(link)

    @classmethod
    def of(cls, graph: Snapshot) -> "State":
        def storable(element: Element) -> Element:
            values = element.properties.items()
            return element._replace(
                properties={key: it.fingerprint.hex() if isinstance(it, Digest) else it for key, it in values}
            )

        nodes = node_elements(graph, np.arange(graph.node_count, dtype=np.int32))
        links = link_elements(graph, np.arange(graph.relationship_count, dtype=np.int32))
        return cls(list(map(storable, nodes)), list(map(storable, links)))

    def at(self, link: Link) -> Counter[Hashable]:
        return Counter(each.content for each in self.links.get(link, ()))

    def value(self, holder: str | Link, key: str) -> Counter[Hashable]:
        elements = self.links.get(holder, []) if isinstance(holder, Link) else [self.nodes[holder]]
        return Counter(exact(each.properties.get(key)) for each in elements)


def empty(database: Database) -> None:
    database.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 2000 ROWS")


def load(database: Database, state: State) -> dict[str, str]:
    """Returns each node's id in its file, by its element id."""
    empty(database)
    ids: dict[str, str] = {}
    by_query = defaultdict(list)
    for node in state.nodes.values():
        labels = "".join(f":{quote_name(label)}" for label in node.labels)
        by_query[f"CREATE (n{labels}) SET n = row[1] RETURN row[0] AS id, elementId(n) AS element"].append(
            [node.id, node.properties]
        )
    for link in (each for alike in state.links.values() for each in alike):
        by_query[
            "MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[1] "
            f"CREATE (a)-[r:{quote_name(link.labels[0])}]->(b) SET r = row[2]"
        ].append([*link.ends, link.properties])
    for text, rows in by_query.items():
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            batch = rows[start : start + _ROWS_AT_ONCE]
            batch = [[ids[a], ids[b], it] for a, b, it in batch] if text.startswith("MATCH") else batch
            ids |= {
                it["id"]: it["element"] for it in database.write(f"UNWIND $rows AS row {text}", rows=batch)
            }
    return {element: node for node, element in ids.items()}


def read(database: Database, names: dict[str, str]) -> State:
    nodes = database.read("MATCH (n) RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS all")
    links = database.read(
        "MATCH (a)-[r]->(b) RETURN elementId(a) AS a, type(r) AS type, elementId(b) AS b, "
        "properties(r) AS all"
    )
    return State(
        [
            Element(names[it["id"]], tuple(sorted(it["labels"])), it["all"])
            for it in nodes
            if it["id"] in names
        ],
        [
            Element("", (it["type"],), it["all"], (names[it["a"]], names[it["b"]]))
            for it in links
            if it["a"] in names
        ],
    )


def run_accept_repair(database: Database) -> tuple[tuple[Repair, ...], list[str]]:
    """The repairs, and the rules that have more violations after them."""
    with open_origin(database) as origin:
        with recording(database, "run") as recorder:
            run_job(origin, RunOptions(), Execution(1, 1), recorder)
        decide_rules(database, [rule.id for rule in list_rules(database, "proposed")], "accepted")
        before, rules = {it.name: it.violations or 0 for it in list_rules(database)}, accepted_rules(database)
        repairs = repair_job(origin, rules, CheckOptions()).repairs
        if skipped := apply_repairs(database, repairs, new_id()).skipped:
            raise SystemExit(f"Nothing else writes, yet repairs were skipped: {skipped[0]}")
        after = check_job(origin, rules, CheckOptions(limit=0), Execution(1, 1), precisions=None).result.rules
    return repairs, [each.name for each in after if each.violations > before[each.name]]


def places(repair: Repair, names: dict[str, str]) -> list[tuple[str | Link, str | None]]:
    """What it edits: a node or a relationship, with the property if it is one."""
    edit = repair.edits[-1]
    ends = [names[end] for end in edit.element.ends]
    holder = Link(ends[0], edit.element.labels[0], ends[1]) if ends else names[edit.element.id]
    return [(holder, key) for key in edit.keys or [None]]


def is_right(repair: Repair, names: dict[str, str], sound: State, after: State) -> bool:
    edit = repair.edits[-1]
    if repair.kind is RepairKind.MERGE:
        assert edit.twin is not None
        return names[edit.element.id] == names[edit.twin.id]  # a copy has its original's name
    [(holder, key), *_] = edited = places(repair, names)
    if key is not None:
        return all(sound.value(it, str(key)) == after.value(it, str(key)) for it, key in edited)
    if isinstance(holder, Link):
        turned = Link(*holder[::-1]) if edit.action is Action.MOVE else holder
        return all(len(sound.links.get(it, ())) == len(after.links.get(it, ())) for it in (holder, turned))
    return sound.nodes[holder].labels == after.nodes[holder].labels


def is_restored(error: InjectedError, sound: State, after: State, merged: set[str]) -> bool:
    if error.duplicate and error.duplicate[0] not in merged:
        return False
    links = [link for change in error.links for link in change[1:] if link and not error.duplicate]
    links += [change.true for change in error.links if change.true]
    return (
        all(sound.value(it.holder, it.key) == after.value(it.holder, it.key) for it in error.values)
        and all(sound.at(link) == after.at(link) for link in links)
        and all(
            sound.nodes[node].labels == after.nodes[node].labels
            for node in error.lost_label or ()
            if node in error.nodes
        )
    )


@cache
def _determined(sound: State, labels: tuple[str, ...], key: str) -> set[str]:
    """The nodes whose value of `key` follows from another property's, as two more nodes show."""
    nodes = [node for node in sound.nodes.values() if node.labels == labels]
    found = set()
    for other in {name for node in nodes for name in node.properties} - {key}:
        groups = defaultdict(list)
        for node in nodes:
            if other in node.properties:
                groups[exact(node.properties[other])].append(node)
        agree = all(len({exact(it.properties.get(key)) for it in group}) == 1 for group in groups.values())
        # Among values that are nearly all different, the few repeats may agree by chance.
        if agree and 2 * len(groups) <= len(nodes):
            found |= {node.id for group in groups.values() if len(group) > 2 for node in group}
    return found


def holds_truth(change: ValueChange, sound: State) -> bool:
    node = change.holder
    return isinstance(node, str) and node in _determined(sound, sound.nodes[node].labels, change.key)


def injected(database: Database, name: str, asked: argparse.Namespace, board: Scoreboard) -> None:
    graph = load_snapshot(open_graph(data_dir() / "graphs" / name))
    sound, totals = State.of(graph), Counter[str]()
    names = load(database, sound)
    anyway, worse = run_accept_repair(database)
    usual = {place for repair in anyway for place in places(repair, names)}
    board.figure(f"{name}, repairs without damage", len(anyway))
    for kind in asked.kinds:
        damaged = inject(graph, kind, asked.seed, each_group=asked.each_group)
        originals = {copy: node for node, copy in (it.duplicate for it in damaged.errors if it.duplicate)}
        names = {
            it: originals.get(node, node) for it, node in load(database, State.of(damaged.graph)).items()
        }
        repairs, more = run_accept_repair(database)
        after, worse = read(database, names), worse + more
        merged = {names[it.suspect.node.id] for it in repairs if it.kind is RepairKind.MERGE}
        known = [it for it in damaged.errors if kind in STRUCTURAL or holds_truth(it.values[0], sound)]
        missed = [error for error in known if not is_restored(error, sound, after, merged)]
        added = [repair for repair in repairs if usual.isdisjoint(places(repair, names))]
        wrong = [repair for repair in added if not is_right(repair, names, sound, after)]
        counts = dict(known=len(known), restored=len(known) - len(missed), added=len(added))
        totals.update(counts, right=len(added) - len(wrong))
        board.figure(
            f"{name}, {kind}",
            f"{counts['restored']} of {len(known)} restored ({len(damaged.errors)} injected), "
            f"{len(added) - len(wrong)} of {len(added)} changes right",
        )
        for what, lines in (
            ("missed", missed),
            ("wrong", [f"{it.suspect.rules[0]}: {it.sentence}" for it in wrong]),
        ):
            for line in lines[: asked.show]:
                print(f"         {what} {str(line)[:220]}")
    for what, part, whole, target in (
        ("restored", "restored", "known", 0.9),
        ("right", "right", "added", 0.98),
    ):
        share = totals[part] / max(1, totals[whole])
        board.at_least(f"{name}, share {what}", share, target, f"{totals[part]:,} of {totals[whole]:,}")
    board.holds(f"{name}, no rule has more violations", not worse, ", ".join(worse))


def hospital(database: Database, board: Scoreboard) -> None:
    folder = data_dir() / "dirty" / "hospital"
    dirty = State.of(load_snapshot(open_graph(folder / "dirty.csv")))
    (columns, *rows), (_, *clean) = (read_rows(folder / f"{name}.csv") for name in ("dirty", "clean"))
    names = load(database, dirty)
    _, worse = run_accept_repair(database)
    changed: list[tuple[Value, str]] = [
        (node.properties.get(key), right)
        for node in read(database, names).nodes.values()
        for key, right in zip(columns, clean[int(node.id) - 1], strict=True)
        if exact(node.properties.get(key)) != exact(dirty.nodes[node.id].properties.get(key))
    ]
    right = sum(str(value) == text for value, text in changed)
    wrong = sum(
        one != other for pair in zip(rows, clean, strict=True) for one, other in zip(*pair, strict=True)
    )
    detail = f"{right} of {len(changed)}; {wrong} cells were wrong"
    board.at_least("hospital, changed cells that equal the clean table's", right / len(changed), 0.95, detail)
    board.holds("hospital, no rule has more violations", not worse, ", ".join(worse))


_SCALE_RULES = """
RULE zone MATCH (s:Shop)-[:IN]->(c:City) REQUIRE s.zone = c.zone
RULE size MATCH (s:Shop) REQUIRE s.size IS :: INTEGER
RULE ends MATCH (a)-[:IN]->(b) REQUIRE a:Shop AND b:City
RULE once MATCH (a)-[:IN]->(b) REQUIRE COUNT { (a)-[:IN]->(b) } = 1
RULE key MATCH (a:Shop), (b:Shop) WHERE a.name = b.name REQUIRE false
"""
# Each city has ten shops, five of them with an error of one kind each.
_SCALE_GRAPH = """
UNWIND range(1, $cities) AS number
CALL (number) {
  CREATE (c:City {name: 'c' + number, zone: number})
  WITH c UNWIND range(0, 9) AS place
  CREATE (s:Shop {name: number + '/' + place, zone: CASE place WHEN 0 THEN 0 ELSE number END,
                  size: CASE place WHEN 1 THEN '7' ELSE 7 END})
  FOREACH (_ IN range(1, CASE place WHEN 2 THEN 2 WHEN 3 THEN 0 ELSE 1 END) | CREATE (s)-[:IN]->(c))
  FOREACH (_ IN CASE place WHEN 3 THEN [1] ELSE [] END | CREATE (c)-[:IN]->(s))
  FOREACH (_ IN CASE place WHEN 4 THEN [1] ELSE [] END | CREATE (t:Shop)-[:IN]->(c) SET t = properties(s))
} IN TRANSACTIONS OF 500 ROWS
"""


def scale(database: Database, board: Scoreboard) -> None:
    seconds = {}
    for count in (1_000, 1_000, 10_000):  # the first warms up
        empty(database)
        database.run(_SCALE_GRAPH, cities=count // 5)
        start = time.perf_counter()
        with open_origin(database) as origin:
            plan = repair_job(origin, parse_rules(_SCALE_RULES), CheckOptions())
        planned = time.perf_counter()
        made = apply_repairs(database, plan.repairs, new_id()).made
        seconds[count] = time.perf_counter() - start
        if made != count:
            raise SystemExit(f"{made:,} repairs were made, not {count:,}.")
        board.figure(f"{count:,} repairs", f"{seconds[count]:.2f} s, {planned - start:.2f} of them planning")
    board.at_most("10,000 repairs against 1,000", seconds[10_000] / seconds[1_000], 12)


def page(database: Database, board: Scoreboard) -> None:
    from benchmarks.review_page import response_seconds

    seconds = []
    for count in (1_000, 10_000):
        empty(database)
        database.run(_SCALE_GRAPH, cities=count // 5)
        add_rules(database, parse_rules(_SCALE_RULES))
        seconds.append(response_seconds(database, board))
    for action, few in seconds[0].items():
        many = seconds[1][action]
        board.at_most(f"{action}, with ten times the suspects", many / few, 3, f"{few:.3f} s, {many:.3f} s")


@contextmanager
def _opened(home: Path | None) -> Iterator[Database]:
    sandbox = Sandbox(home or scratch_dir("repair") / "neo4j", light=bool(home))
    try:
        login = sandbox.start()
        with open_database(login.uri, login.username, login.password) as database:
            yield database
    finally:
        if home is None:
            sandbox.stop(kill=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--kinds", nargs="+", choices=STRUCTURAL + OF_VALUES, default=STRUCTURAL + OF_VALUES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each-group", action="store_true", help="damage every label, type and property")
    parser.add_argument("--show", type=int, default=0, metavar="N", help="print N misses and wrong changes")
    parser.add_argument("--sandbox", type=Path, metavar="HOME", help="empty this one, and leave it running")
    asked, board = parser.parse_args(), Scoreboard()
    logging.getLogger("gdbplug").setLevel(logging.ERROR)
    with _opened(asked.sandbox) as database:
        for part in asked.parts:
            if part == "hospital":
                hospital(database, board)
            elif part == "scale":
                scale(database, board)
            elif part == "page":
                page(database, board)
            else:
                injected(database, part, asked, board)
    board.finish()


if __name__ == "__main__":
    main()
