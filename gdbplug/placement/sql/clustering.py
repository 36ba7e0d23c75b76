"""Two ways to group a level's nodes, up to a cap on a group's load. Each fills `labels (node, label)`."""

from gdbplug.placement.sql.levels import LevelTables
from gdbplug.placement.sql.workspace import ScratchDatabase

PROPAGATION_ROUNDS = 3
MATCHING_ROUNDS = 4
SETTLED = 0.1  # the share of nodes that may still be changing when rounds stop


def propagate_labels(space: ScratchDatabase, level: LevelTables, cap: int) -> None:
    """Size-capped label propagation: each node joins the cluster to which it has the most edge weight."""
    space.note("labels", f"SELECT node, node AS label FROM {level.nodes}")
    space.note("clusters", f"SELECT node AS label, load FROM {level.nodes}")
    for round_number in range(PROPAGATION_ROUNDS):
        changes = sum(_join_clusters(space, level, in_slice, cap, round_number) for in_slice in level.slices)
        if changes < SETTLED * level.node_count:
            break
    space.drop("clusters")
    _pack_singletons(space, level, cap)


def match_heavy_edges(space: ScratchDatabase, level: LevelTables, cap: int) -> None:
    """Heavy-edge matching: two free nodes pair up when each is the other's heaviest free neighbour."""
    space.note("labels", f"SELECT node, node AS label FROM {level.nodes}")
    space.note("unmatched", f"SELECT node, load FROM {level.nodes}")
    for _ in range(MATCHING_ROUNDS):
        space.run("CREATE OR REPLACE TEMPORARY TABLE offers (node INTEGER, partner INTEGER)")
        for in_slice in level.slices:
            # Both ends rank an edge alike, so the heaviest edge in any neighbourhood is always taken.
            space.run(
                f"""INSERT INTO offers
                    SELECT source, arg_max(
                        target, (weight, hash(least(source, target), greatest(source, target)), target))
                    FROM {level.edges} JOIN unmatched a ON a.node = source JOIN unmatched b ON b.node = target
                    WHERE source {in_slice} AND a.load + b.load <= {cap} GROUP BY source"""
            )
        matched = space.note(
            "moves",
            """SELECT a.node, least(a.node, b.node) AS label
               FROM offers a JOIN offers b ON a.partner = b.node AND b.partner = a.node""",
        )
        if not matched:
            break
        _relabel(space)
        space.run("DELETE FROM unmatched WHERE node IN (SELECT node FROM moves)")
    space.drop("offers", "unmatched")


def _connections(level: LevelTables, condition: str) -> str:
    return f"""SELECT source AS node, label, sum(weight)::BIGINT AS strength
               FROM {level.edges} JOIN labels ON labels.node = target WHERE {condition} GROUP BY ALL"""


def _ranked(strength: str, salt: int) -> str:
    """One number that orders by edge weight, then at random, then by label, which is its lowest 32 bits."""
    return f"(({strength})::HUGEINT << 64) + ((hash(label, node, {salt}) >> 33 << 32)::BIGINT | label)"


def _join_clusters(space: ScratchDatabase, level: LevelTables, in_slice: str, cap: int, salt: int) -> int:
    """All of a slice's nodes choose at once, so a cluster admits applicants only while it has room."""
    changes = space.note(
        "moves",
        f"""WITH members AS (
                SELECT node, load, label AS home FROM {level.nodes} JOIN labels USING (node)
                WHERE node {in_slice}
            ), choices AS (
                SELECT node, any_value(m.load) AS load, any_value(home) AS home,
                       max({_ranked("2 * strength + (label = home)::INTEGER", salt)}) AS rank
                FROM ({_connections(level, f"source {in_slice}")}) JOIN members m USING (node)
                LEFT JOIN (FROM clusters WHERE load > {cap // 2}) large USING (label)
                WHERE label = home OR coalesce(large.load, 0) + m.load <= {cap}
                GROUP BY node
            )
            SELECT node, a.load, home, label
            FROM (SELECT *, (rank & 4294967295)::INTEGER AS label FROM choices) a
            JOIN clusters USING (label)
            WHERE label <> home
            QUALIFY {cap} - clusters.load >= sum(a.load) OVER (
                PARTITION BY label ORDER BY rank DESC, node)""",
    )
    _relabel(space)
    space.run(
        """UPDATE clusters SET load = load + change FROM (
               SELECT label, sum(load) AS change
               FROM (SELECT label, load FROM moves UNION ALL SELECT home, -load FROM moves) GROUP BY label
           ) changes WHERE changes.label = clusters.label"""
    )
    return changes


def _pack_singletons(space: ScratchDatabase, level: LevelTables, cap: int) -> None:
    """Merge nodes left alone that favour the same cluster, such as the leaves of a full hub."""
    half = cap // 2
    space.note(
        "alone",
        f"""SELECT node, label, load, -1 AS favourite
            FROM (SELECT label, any_value(node) AS node FROM labels GROUP BY label HAVING count(*) = 1)
            JOIN {level.nodes} USING (node) WHERE load <= {half}""",
    )
    for in_slice in level.slices:
        connections = _connections(
            level, f"source {in_slice} AND source IN (SELECT node FROM alone WHERE node {in_slice})"
        )
        space.run(
            f"""UPDATE alone SET favourite = (rank & 4294967295)::INTEGER
                FROM (SELECT node, max({_ranked("strength", 0)}) AS rank
                      FROM ({connections}) GROUP BY node) best
                WHERE best.node = alone.node"""
        )
    # A bin starts within one half of the cap and overhangs it by at most the other.
    space.note(
        "moves",
        f"""SELECT node, min(label) OVER (PARTITION BY favourite, bin) AS label FROM (
                SELECT *, sum(load) OVER (PARTITION BY favourite ORDER BY node) - load AS ahead,
                       ahead // {cap - half + 1} AS bin
                FROM alone)""",
    )
    _relabel(space)
    space.drop("alone")


def _relabel(space: ScratchDatabase) -> None:
    space.run("UPDATE labels SET label = moves.label FROM moves WHERE moves.node = labels.node")
