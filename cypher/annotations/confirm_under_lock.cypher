// One transaction for each lock: never waiting while it holds one, it cannot deadlock a user's write.
UNWIND $rows AS row
CALL (row) {
  MATCH {{held}} WHERE elementId(held) = row.held
  // Setting a missing property to itself takes the lock and changes nothing.
  SET held.gdbplugLock = held.gdbplugLock
  WITH row
  {{bindings}}
  WITH * WHERE EXISTS { {{violation}} }
  RETURN count(*) > 0 AS violates
} IN TRANSACTIONS OF 1 ROW
WITH row WHERE NOT violates
RETURN DISTINCT row.position AS position
