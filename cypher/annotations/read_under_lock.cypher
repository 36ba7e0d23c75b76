// For each of the matches, what its rule needs to judge it: once under the lock of each of its nodes and
// relationships. The text is the same for all rules, so Neo4j plans it once.
UNWIND range(0, size($asked.matches) - 1) AS position
WITH position, $asked.matches[position].ids AS ids, $asked.rules[$asked.matches[position].rule] AS rule
UNWIND {{locks}} AS lock
CALL (ids, rule, lock) {
  {{take_lock}}
  WITH ids, rule
  RETURN [
    COLLECT {
      UNWIND ids AS id
      MATCH (node) WHERE elementId(node) = id
      RETURN [id, labels(node), [key IN rule.nodeKeys | node[key]], COUNT { (node)--() }]
    },
    COLLECT {
      UNWIND rule.pairs AS pair
      MATCH (start) WHERE elementId(start) = ids[pair.start]
      MATCH (finish) WHERE elementId(finish) = ids[pair.finish]
      // With both ends given, Neo4j looks from the one with fewer relationships. Else it may walk a hub's.
      CALL (start, finish, pair) {
        MATCH (start)-[r]-(finish) WHERE size(pair.types) = 0 OR type(r) IN pair.types
        RETURN r LIMIT $mostRead
      }
      RETURN [elementId(r), type(r), elementId(startNode(r)), elementId(endNode(r)),
              [key IN rule.relationshipKeys | r[key]]] LIMIT $mostRead
    },
    COLLECT {
      UNWIND rule.steps AS step
      MATCH (start) WHERE elementId(start) = ids[step.start]
      WITH step, start WHERE COUNT { (start)--() } <= $mostScanned
      MATCH (start)-[r]-(far)
      WHERE (size(step.types) = 0 OR type(r) IN step.types)
        AND (step.outgoing IS NULL OR step.outgoing = (startNode(r) = start) OR far = start)
      RETURN [elementId(r), type(r), elementId(startNode(r)), elementId(endNode(r)),
              [key IN rule.relationshipKeys | r[key]],
              elementId(far), labels(far), [key IN rule.nodeKeys | far[key]]] LIMIT $mostRead
    }
  ] AS reading
} IN TRANSACTIONS OF 1 ROW
RETURN position, collect(reading) AS readings
