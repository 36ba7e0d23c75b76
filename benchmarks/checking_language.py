"""Ten rules with counts, labels, paths, types and functions: against their Cypher, and as the graph grows.

`python -m benchmarks.checking_language [NODES]`. Neo4j only counts each query's rows. `check` runs on one
thread, and also builds all its findings. The first run imports the graph into Neo4j and keeps the store.
On a chain and on one long cycle, the findings are counted but not printed.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.checking_neo4j import in_neo4j
from benchmarks.checking_scale import LINEAR_ENOUGH, compute, fastest
from benchmarks.generator import Generated
from benchmarks.harness import Scoreboard, run_gdbplug, scratch_dir
from benchmarks.servers import loaded_neo4j
from gdbplug.formats.detection import open_graph
from gdbplug.formats.rule_files import read_rules

RULES = Path(__file__).parent / "rules" / "language.gfd"
ERROR_RATE = 0.001
SHARES = {"Order": 0.6, "Customer": 0.25, "Product": 0.1, "Category": 0.05}
PATH_RULES = """
RULE no_cycle MATCH (t:Term) REQUIRE NOT EXISTS { (t)-[:UP*]->(t) }
RULE rooted MATCH (t:Term) REQUIRE EXISTS { (t)-[:UP*0..]->(:Term {depth: 0}) }
"""


def text(*parts: str | np.ndarray) -> pa.Array:
    return pc.binary_join_element_wise(
        *(part if isinstance(part, str) else pa.array(part).cast(pa.string()) for part in parts), ""
    )


def links(name: str, starts: np.ndarray, ends: np.ndarray) -> pa.Table:
    return pa.table({":START_ID": starts, ":END_ID": ends, ":TYPE": pa.repeat(name, len(starts))})


def shop(size: int) -> Generated:
    """About two relationships for each node. One in a thousand of what each rule is about breaks it."""
    rng = np.random.default_rng(size)
    bounds = np.cumsum([0, *(int(size * share) for share in SHARES.values())])
    orders, customers, products, categories = map(np.arange, bounds[:-1], bounds[1:])

    def wrong(rows: np.ndarray) -> np.ndarray:
        return rng.random(len(rows)) < ERROR_RATE

    def skewed(nodes: np.ndarray, count: int) -> np.ndarray:
        return nodes[(len(nodes) * rng.random(count) ** 2).astype(np.int64)]

    net, placed = rng.integers(100, 100_000, len(orders)) / 100, rng.integers(18_000, 20_000, len(orders))
    tax, shipped = (net / 4).round(2), placed + np.where(wrong(orders), -1, rng.integers(9, size=len(orders)))
    twins = wrong(customers)
    columns = {
        "Order": {
            "code": text(np.where(wrong(orders), "no", "NO"), "-", orders),
            "net:double": net,
            "tax:double": tax,
            "total:double": pa.array((net + tax + wrong(orders)).round(2), mask=wrong(orders)),
            "placed:date": placed.astype("datetime64[D]"),
            "shipped:date": pa.array(shipped.astype("datetime64[D]"), mask=rng.random(len(orders)) < 0.1),
        },
        "Customer": {"email": text(np.where(twins, "User", "user"), customers - twins, "@example.org")},
        "Product": {},
        "Category": {"code": text("K", categories - categories[0])},
    }
    nodes = [
        pa.table({":ID": ids, ":LABEL": pa.repeat(label, len(ids)), **columns[label]})
        for label, ids in zip(SHARES, (orders, customers, products, categories), strict=True)
    ]
    children, lines = categories[1:], np.repeat(orders, 2)
    parents = np.where(wrong(children), children, categories[0] + (children - categories[0] - 1) // 4)
    items = rng.choice(products, len(lines))
    relationships = [
        links("PLACED", np.where(wrong(orders), products[0], skewed(customers, len(orders))), orders),
        links("HAS", lines, np.where(wrong(lines), np.roll(items, 1), items)),
        links("IN", products, skewed(categories, len(products))),
        links("PART_OF", children, parents),
    ]
    return Generated(
        pa.concat_tables(nodes, promote_options="default"), pa.concat_tables(relationships), frozenset()
    )


def line(size: int, closed: bool) -> Generated:
    nodes = np.arange(size)
    table = pa.table({":ID": nodes, ":LABEL": pa.repeat("Term", size), "depth:long": nodes})
    return Generated(table, links("UP", nodes[1 - closed :], np.roll(nodes, 1)[1 - closed :]), frozenset())


def written(name: str, make: Callable[[], Generated]) -> Path:
    folder = scratch_dir(f"language-{name}")
    if not (folder / ".complete").exists():
        make().write_csv(folder)
        (folder / ".complete").touch()
    return folder


def against_cypher(board: Scoreboard, size: int) -> None:
    small, large = (written(f"shop-{nodes}", lambda nodes=nodes: shop(nodes)) for nodes in (size // 10, size))
    before, run = fastest(RULES, small, 3), fastest(RULES, large, 3)
    detail = f"{compute(run):.3f} s, {compute(before):.3f} s"
    board.at_most("compute at 10 times the size", compute(run) / compute(before), 12, detail)
    with loaded_neo4j(large.name, lambda: open_graph(large)) as database:
        counts, times = zip(*(in_neo4j(database, rule, 4) for rule in read_rules(RULES)), strict=True)
    for result, seconds in zip(run.json["rules"], times, strict=True):
        board.figure(result["name"], f"{result['violations']:,} violations, Cypher {seconds:.3f} s")
    board.holds("same counts", list(counts) == [result["violations"] for result in run.json["rules"]])
    board.at_least(
        "Cypher / compute", sum(times) / compute(run), 10, f"{sum(times):.2f} s, {compute(run):.3f} s"
    )


def long_paths(board: Scoreboard, name: str, size: int) -> None:
    path, closed, times = scratch_dir("language") / "paths.gfd", name == "cycle", []
    path.write_text(PATH_RULES)
    for nodes in (size // 10, size):
        folder = written(f"{name}-{nodes}", lambda nodes=nodes: line(nodes, closed))
        run = run_gdbplug("check", path, "--graph", folder, "--threads", 1, "--json", "--limit", 0)
        found = [(result["violations"], result["finding_count"]) for result in run.json["rules"]]
        board.holds(f"{name} of {nodes:,}: exact", found == [(nodes * closed, closed), (0, 0)])
        times.append(compute(run))
    detail = f"{times[1]:.3f} s, {times[0]:.3f} s"
    board.at_most(f"{name}: compute at 10 times the size", times[1] / times[0], LINEAR_ENOUGH, detail)


def main() -> None:
    board, size = Scoreboard(), int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    long_paths(board, "chain", size)
    long_paths(board, "cycle", size)
    against_cypher(board, size)
    board.finish()


if __name__ == "__main__":
    main()
