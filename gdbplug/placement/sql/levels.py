"""One level of the graph as two tables, and how the first is loaded and the next contracted.

`nodes_N (node, load, degree)` numbers its nodes from 0, low degrees first and otherwise at random.
`edges_N (source, target, weight)` lists each edge both ways, grouped into slices by source. Work goes slice
by slice: that bounds each query's memory, and lets a slice see what the ones before it decided.
"""

from dataclasses import dataclass
from itertools import pairwise

from gdbplug.placement.options import PlacementOptions
from gdbplug.placement.sql.workspace import ScratchDatabase

MIN_SLICES = 8
BYTES_PER_SLICE_ROW = 200
BYTES_PER_SORTED_PAIR = 400
SAMPLES_PER_SLICE = 500
WEIGHT_TOTAL = 2**40  # weights become whole numbers, whose sums do not depend on the order of adding


@dataclass(frozen=True)
class LevelTables:
    depth: int
    node_count: int
    edge_count: int
    slices: list[str]  # each a condition such as "BETWEEN 0 AND 99", on a node number

    @property
    def nodes(self) -> str:
        return f"nodes_{self.depth}"

    @property
    def edges(self) -> str:
        return f"edges_{self.depth}"

    @property
    def parents(self) -> str:
        """The table `(node, parent)`, which maps this level to the next coarser one."""
        return f"parents_{self.depth}"


def first_level(space: ScratchDatabase, options: PlacementOptions, weighted: bool) -> LevelTables:
    """Make level 0 and the table `ids (node, id)` from the tables that were taken in.

    With weights, the table `weighted (source, target, weight)` keeps them as given, for the exact cut.
    """
    node_count = space.store("ids", f"SELECT {_number('key', options)} AS node, key, id FROM given_nodes")
    options.require_enough_nodes(node_count)

    space.store(
        "weighted",
        f"""SELECT a.node AS source, b.node AS target {", weight" if weighted else ""}
            FROM given_edges JOIN ids a ON a.key = source JOIN ids b ON b.key = target
            WHERE source <> target""",
    )
    space.drop("given_edges", "given_nodes")
    weight = None
    if weighted:
        total = space.value("SELECT sum(weight) FROM weighted") or 1
        # Rounded, since the last digits of a sum of floats depend on the order of adding.
        weight = f"greatest(1, weight / {total:.3e}::DOUBLE * {WEIGHT_TOTAL})"
    space.store("loads", f"SELECT range::INTEGER AS node, 1::BIGINT AS load FROM range({node_count})")
    level = _build(space, 0, node_count, "weighted", weight)
    if not weighted:
        space.drop("weighted")
    if options.balance == "edges":
        space.run("UPDATE nodes_0 SET load = degree")
    return level


def contract(space: ScratchDatabase, level: LevelTables, options: PlacementOptions) -> LevelTables:
    """The next level: a node for each label in `labels`, parallel edges summed and loops dropped."""
    node_count = space.store(
        "loads",
        f"""SELECT {_number("label", options)} AS node, label, load FROM (
                SELECT label, sum(n.load)::BIGINT AS load, sum(degree) AS degree
                FROM labels JOIN {level.nodes} n USING (node) GROUP BY label)""",
    )
    space.store(
        level.parents,
        "SELECT labels.node, loads.node AS parent FROM labels JOIN loads USING (label) ORDER BY labels.node",
    )
    space.drop("labels")
    space.run("CREATE TABLE crossing (source INTEGER, target INTEGER, weight BIGINT)")
    for in_slice in level.slices:
        space.run(
            f"""INSERT INTO crossing
                SELECT least(a.parent, b.parent), greatest(a.parent, b.parent), sum(weight)
                FROM {level.edges} JOIN {level.parents} a ON a.node = source
                JOIN {level.parents} b ON b.node = target
                WHERE source {in_slice} AND a.node {in_slice} AND target < source AND a.parent <> b.parent
                GROUP BY ALL"""
        )
    coarser = _build(space, level.depth + 1, node_count, "crossing", "weight")
    space.drop("crossing")
    return coarser


def _number(key: str, options: PlacementOptions) -> str:
    order = f"floor(log2(degree + 1))::TINYINT, hash({key}, {options.seed}), {key}"
    return f"(row_number() OVER (ORDER BY {order}) - 1)::INTEGER"


def _sort_in_runs(space: ScratchDatabase, pairs: str, weight: str | None) -> list[int]:
    """List each edge both ways in the table `sorted`, and return the nodes at which slices should begin.

    Runs that fit in memory are sorted one by one and never merged: DuckDB's zone maps find a slice in each.
    One large sort is slower, and can run out of memory as it merges.
    """
    pair_count = space.value(f"SELECT count(*) FROM {pairs}")
    slice_rows, run_pairs = (
        space.memory_limit // BYTES_PER_SLICE_ROW,
        space.memory_limit // BYTES_PER_SORTED_PAIR,
    )
    space.run("CREATE TABLE sorted (source INTEGER, target INTEGER, weight BIGINT)")
    columns, extra = ("", f", {weight}") if weight else ("(source, target)", "")
    for first in range(0, pair_count, run_pairs):
        run = f"{extra} FROM {pairs} WHERE rowid BETWEEN {first} AND {first + run_pairs - 1}"
        space.run(
            f"""INSERT INTO sorted {columns}
                SELECT source, target {run} UNION ALL SELECT target, source {run} ORDER BY 1"""
        )
    slice_count = max(MIN_SLICES, -(-2 * pair_count // slice_rows))
    stride = max(1, 2 * pair_count // (slice_count * SAMPLES_PER_SLICE))
    firsts = space.rows(
        f"""SELECT DISTINCT min(source) FROM (
                SELECT source, ntile({slice_count}) OVER (ORDER BY source) AS slice
                FROM sorted WHERE hash(source, target) % {stride} = 0
            ) WHERE slice > 1 GROUP BY slice"""
    )
    return sorted({0, *(first for (first,) in firsts)})


def _build(
    space: ScratchDatabase, depth: int, node_count: int, pairs: str, weight: str | None
) -> LevelTables:
    """Make a level from the table `loads` and a table that lists edges one way, perhaps repeatedly."""
    bounds = [*_sort_in_runs(space, pairs, weight), node_count]
    slices = [f"BETWEEN {first} AND {end - 1}" for first, end in pairwise(bounds)]
    merged_weight = "sum(weight)" if weight else "1"
    edges, nodes = f"edges_{depth}", f"nodes_{depth}"
    space.run(f"CREATE TABLE {edges} (source INTEGER, target INTEGER, weight BIGINT)")
    space.run(f"CREATE TABLE {nodes} (node INTEGER, load BIGINT, degree BIGINT)")
    for in_slice in slices:
        space.run(
            f"""INSERT INTO {edges} SELECT source, target, {merged_weight} FROM sorted
                WHERE source {in_slice} GROUP BY source, target;
                INSERT INTO {nodes} SELECT node, load, coalesce(degree, 0) FROM loads LEFT JOIN (
                    SELECT source AS node, count(*) AS degree FROM {edges}
                    WHERE source {in_slice} GROUP BY source
                ) USING (node) WHERE node {in_slice} ORDER BY node"""
        )
    space.drop("sorted", "loads")
    return LevelTables(depth, node_count, space.value(f"SELECT count(*) FROM {edges}") // 2, slices)
