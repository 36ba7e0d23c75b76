// One transaction for each lock: never waiting while it holds one, it cannot deadlock a user's write.
UNWIND $rows AS row
CALL (row) {
  MATCH {{held}} WHERE elementId(held) = row.held
  // Removing a missing property holds the lock, changes nothing and fires no trigger. Neo4j skips it for a
  // key that it has never seen, but lock_state has used this one.
  REMOVE held.gdbplugLock
  WITH row
  {{bindings}}
  WITH * WHERE EXISTS { {{violation}} }
  RETURN count(*) > 0 AS violates
} IN TRANSACTIONS OF 1 ROW
WITH row WHERE NOT violates
RETURN DISTINCT row.position AS position
