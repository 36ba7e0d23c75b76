"""`--write-shards`: each node's shard, as a property on the user's own nodes."""

from collections.abc import Iterable, Sequence

from gdbplug.database.annotations.state import query
from gdbplug.database.connection import Database
from gdbplug.graph.names import SHARD_PROPERTY

# Each batch holds its nodes' locks until it commits, so it is small enough not to hold up other writers.
_BATCH_NODES = 5_000


def write_shards(database: Database, batches: Iterable[tuple[Sequence[str], Sequence[int]]]) -> None:
    """Takes batches of element ids and their shards. Only nodes whose shard changed are written."""
    statement = query("write_shards", property=SHARD_PROPERTY)
    for ids, shards in batches:
        for start in range(0, len(ids), _BATCH_NODES):
            part = slice(start, start + _BATCH_NODES)
            database.write(statement, ids=list(ids[part]), shards=[int(shard) for shard in shards[part]])


def remove_shards(database: Database) -> int:
    """Returns how many nodes had the property."""
    return database.run(query("remove_shards", property=SHARD_PROPERTY))[0]["count"]
