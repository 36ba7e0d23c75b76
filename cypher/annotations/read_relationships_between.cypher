UNWIND $pairs AS pair
MATCH (start) WHERE elementId(start) = pair.start
MATCH (finish) WHERE elementId(finish) = pair.finish
CALL (start, finish, pair) {
  MATCH (start)-[relationship]-(finish)
  WHERE pair.type IS NULL OR type(relationship) = pair.type
  RETURN elementId(relationship) AS id LIMIT $most
}
RETURN DISTINCT pair.position AS position, id
