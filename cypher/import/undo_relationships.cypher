// Relationships go first and on their own, so that a hub does not make one huge transaction.
CALL () {
  MATCH (n)-[r]-() WHERE id(n) IN $ids
  RETURN DISTINCT r
}
CALL (r) { DELETE r } IN TRANSACTIONS OF 10000 ROWS
