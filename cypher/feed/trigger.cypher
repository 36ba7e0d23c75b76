// Runs inside each write, before its commit, and logs the ids of what it touched.
// It creates nodes of its own and reads only counts, so writers share no lock.
// Its plan needs no statistics, and planning it again would hold a writer up.
CYPHER replan=skip
CALL () { MATCH (mark:GdbplugOverflow) RETURN count(mark) AS marks }
WITH marks WHERE marks = 0  // else a full scan is due, which needs no log

CALL () {
  // A deleted node cannot be read. Its labels come as removed ones.
  CALL () {
    UNWIND $createdNodes AS node
    RETURN node, false AS deleted, false AS own
    UNION ALL
    UNWIND $deletedNodes AS node
    RETURN node, true AS deleted, false AS own
    UNION ALL
    UNWIND [$assignedLabels, $removedLabels] AS byLabel
    UNWIND keys(byLabel) AS label
    UNWIND byLabel[label] AS node
    RETURN node, false AS deleted, label STARTS WITH $ownLabel AS own
    UNION ALL
    UNWIND [$assignedNodeProperties, $removedNodeProperties] AS byKey
    UNWIND [key IN keys(byKey) WHERE key <> $ownKey] AS key
    UNWIND byKey[key] AS change
    RETURN change.node AS node, false AS deleted, false AS own
  }
  WITH node, max(deleted) AS deleted, max(own) AS own
  WHERE NOT own
    AND CASE WHEN deleted THEN true ELSE none(label IN labels(node) WHERE label STARTS WITH $ownLabel) END
  RETURN collect(CASE WHEN NOT deleted THEN elementId(node) END) AS nodes,
         collect(CASE WHEN deleted THEN elementId(node) END) AS deleted
}

CALL () {
  CALL () {
    UNWIND $createdRelationships + $deletedRelationships AS relationship
    RETURN relationship
    UNION ALL
    UNWIND [$assignedRelationshipProperties, $removedRelationshipProperties] AS byKey
    UNWIND keys(byKey) AS key
    UNWIND byKey[key] AS change
    RETURN change.relationship AS relationship
  }
  WITH relationship WHERE NOT type(relationship) STARTS WITH $ownType
  RETURN collect(DISTINCT id(relationship)) AS relationships
}

WITH nodes, deleted, relationships,
     reduce(most = 0, ids IN [nodes, deleted, relationships] |
            CASE WHEN size(ids) > most THEN size(ids) ELSE most END) AS longest
WHERE longest > 0
CALL () { MATCH (entry:GdbplugChange) RETURN count(entry) AS logged }
WITH nodes, deleted, relationships, range(0, longest - 1, $idsPerEntry) AS starts, logged
WITH nodes, deleted, relationships, starts, logged + size(starts) > $mostEntries AS overflows
FOREACH (_ IN CASE WHEN overflows THEN [1] ELSE [] END | CREATE (:GdbplugChange:GdbplugOverflow))
FOREACH (start IN CASE WHEN overflows THEN [] ELSE starts END |
  CREATE (:GdbplugChange {
    nodes: nodes[start..start + $idsPerEntry],
    deleted: deleted[start..start + $idsPerEntry],
    relationships: relationships[start..start + $idsPerEntry]
  }))
