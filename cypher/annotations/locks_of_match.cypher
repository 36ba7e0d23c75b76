// Relationships can change without a lock on their ends.
[id IN ids | {node: id}] + COLLECT {
  UNWIND rule.links AS link
  MATCH (start) WHERE elementId(start) = ids[link.start]
  MATCH (finish) WHERE elementId(finish) = ids[link.finish]
  CALL (start, finish, link) {
    MATCH (start)-[between]-(finish)
    WHERE size(link.types) = 0 OR type(between) IN link.types
    RETURN elementId(between) AS id LIMIT $mostParallel
  }
  RETURN DISTINCT {relationship: id}
}
