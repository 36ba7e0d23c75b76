UNWIND range(0, size($ids) - 1) AS position
WITH $ids[position] AS id, $shards[position] AS shard
MATCH (node) WHERE elementId(node) = id
WITH node, shard WHERE node.{{property}} IS NULL OR node.{{property}} <> shard
SET node.{{property}} = shard
