"""Carries the table `placed (node, shard)` to a finer level, and improves it there by gain."""

from gdbplug.placement.sql.levels import LevelTables
from gdbplug.placement.sql.workspace import ScratchDatabase

MAX_ROUNDS = 4
WORTHWHILE_GAIN = 0.005  # of the cut, in one round


def project(space: ScratchDatabase, finer: LevelTables) -> None:
    space.note(
        "projected",
        f"SELECT p.node, shard FROM {finer.parents} p JOIN placed ON placed.node = parent ORDER BY p.node",
    )
    space.run("DROP TABLE placed; ALTER TABLE projected RENAME TO placed")


def improve(space: ScratchDatabase, level: LevelTables, shards: int, cap: int) -> None:
    """Bring shards under the cap if they are not, then lower the cut without breaking it."""
    space.note(
        "rooms",
        f"""SELECT shard::INTEGER AS shard, ({cap} - coalesce(load, 0))::BIGINT AS room
            FROM range({shards}) t(shard) LEFT JOIN (
                SELECT shard, sum(load) AS load FROM placed JOIN {level.nodes} USING (node) GROUP BY shard
            ) USING (shard)""",
    )
    _rebalance(space, level)
    for _ in range(MAX_ROUNDS):
        gains, crossings = zip(
            *(_move_slice(space, level, in_slice) for in_slice in level.slices), strict=True
        )
        if sum(gains) <= WORTHWHILE_GAIN * sum(crossings) / 2:
            break


def _move_slice(space: ScratchDatabase, level: LevelTables, in_slice: str) -> tuple[int, int]:
    """Move the slice's nodes that gain by it. Returns the gain, and the weight of its cut edges before."""
    space.note(
        "wishes",
        f"""WITH connections AS (
                SELECT source AS node, shard, sum(weight)::BIGINT AS strength
                FROM {level.edges} JOIN placed ON placed.node = target WHERE source {in_slice} GROUP BY ALL
            ), members AS (
                SELECT node, load, shard AS home FROM {level.nodes} JOIN placed USING (node)
                WHERE node {in_slice}
            )
            SELECT node, load, home, crossing, (rank & 4294967295)::INTEGER AS shard,
                   (rank >> 32)::BIGINT - at_home AS gain
            FROM (
                SELECT node, any_value(load) AS load, any_value(home) AS home,
                       sum(if(shard = home, strength, 0))::BIGINT AS at_home,
                       sum(if(shard = home, 0, strength))::BIGINT AS crossing,
                       max(if(shard <> home AND room >= load, (strength::HUGEINT << 32) + shard, NULL))
                           AS rank
                FROM connections JOIN members USING (node) JOIN rooms USING (shard) GROUP BY node
            ) WHERE crossing > 0""",
    )
    # Of two neighbours only the better moves, so every gain is exact and the cut cannot grow.
    # Moves that gain nothing are made too: they free room and let the boundary drift off a plateau.
    space.note(
        "moves",
        f"""WITH willing AS (FROM wishes WHERE gain >= 0), outdone AS (
                SELECT a.node FROM {level.edges}
                JOIN willing a ON a.node = source JOIN willing b ON b.node = target
                WHERE source {in_slice} AND target {in_slice}
                  AND a.shard <> b.shard AND (a.gain, a.node) < (b.gain, b.node)
            )
            SELECT node, load, home, shard, gain
            FROM willing ANTI JOIN outdone USING (node) JOIN rooms USING (shard)
            QUALIFY room >= sum(load) OVER (
                PARTITION BY shard ORDER BY gain / greatest(load, 1) DESC, node)""",
    )
    _apply_moves(space)
    gain, crossing = space.rows("SELECT (SELECT sum(gain) FROM moves), (SELECT sum(crossing) FROM wishes)")[0]
    return gain or 0, crossing or 0


def _rebalance(space: ScratchDatabase, level: LevelTables) -> None:
    """Rarely needed. Nodes of low degree leave first, since they have the least to lose."""
    for (home,) in space.rows("SELECT shard FROM rooms WHERE room < 0 ORDER BY shard"):
        while (excess := -space.value(f"SELECT room FROM rooms WHERE shard = {home}")) > 0:
            shard, room = space.rows("SELECT shard, room FROM rooms ORDER BY room DESC, shard LIMIT 1")[0]
            moved = space.note(
                "moves",
                f"""SELECT node, load, {home} AS home, {shard} AS shard FROM (
                        SELECT node, load, sum(load) OVER (ORDER BY degree, node) AS running
                        FROM placed JOIN {level.nodes} USING (node)
                        WHERE shard = {home} AND load BETWEEN 1 AND {room}
                    ) WHERE running <= {room} AND running - load < {excess}""",
            )
            if not moved:
                break
            _apply_moves(space)


def _apply_moves(space: ScratchDatabase) -> None:
    space.run(
        """UPDATE placed SET shard = moves.shard FROM moves WHERE moves.node = placed.node;
           UPDATE rooms SET room = room + change FROM (
               SELECT shard, sum(load) AS change
               FROM (SELECT home AS shard, load FROM moves UNION ALL SELECT shard, -load FROM moves)
               GROUP BY shard
           ) changes WHERE changes.shard = rooms.shard"""
    )
