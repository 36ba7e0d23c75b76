// The positions of the $matches that are no violation under the lock of one of their nodes or relationships.
UNWIND range(0, size($matches) - 1) AS position
WITH position, $matches[position] AS ids
// Relationships can change without a lock on their ends.
UNWIND [id IN ids | {node: id}] + COLLECT {
  UNWIND $links AS link
  MATCH (start) WHERE elementId(start) = ids[link.start]
  MATCH (finish) WHERE elementId(finish) = ids[link.finish]
  CALL (start, finish, link) {
    MATCH (start)-[between]-(finish)
    WHERE size(link.types) = 0 OR type(between) IN link.types
    RETURN elementId(between) AS id LIMIT $mostParallel
  }
  RETURN DISTINCT {relationship: id}
} AS lock
// One transaction for each lock: never waiting while it holds one, it cannot deadlock a user's write.
CALL (ids, lock) {
  OPTIONAL MATCH (node) WHERE elementId(node) = lock.node
  OPTIONAL MATCH ()-[relationship]->() WHERE elementId(relationship) = lock.relationship
  // Removing a missing property holds the lock, changes nothing and fires no trigger. Neo4j skips it for a
  // key that it has never seen, but lock_state has used this one.
  REMOVE node.gdbplugLock, relationship.gdbplugLock
  WITH ids
  {{bindings}}
  WITH * WHERE EXISTS { {{violation}} }
  RETURN count(*) > 0 AS violates
} IN TRANSACTIONS OF 1 ROW
WITH position WHERE NOT violates
RETURN DISTINCT position
