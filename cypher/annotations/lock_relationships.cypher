// As lock_nodes. A relationship can change or go without a lock on its ends.
UNWIND $pairs AS pair
MATCH (start) WHERE elementId(start) = pair.start
MATCH (finish) WHERE elementId(finish) = pair.finish
// The subquery keeps the planner from starting at the relationships.
CALL (start, finish, pair) {
  MATCH (start)-[relationship]-(finish)
  WHERE pair.type IS NULL OR type(relationship) = pair.type
  SET relationship.gdbplugLock = true
}
