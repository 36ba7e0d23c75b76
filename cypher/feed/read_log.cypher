// No cursor: entries are deleted once handled, so one that commits late is simply found later.
// Neo4j updates the label index after a transaction's records, so what an entry names can be read already.
CALL () {
  MATCH (entry:GdbplugChange)
  WITH entry LIMIT $most
  RETURN collect(id(entry)) AS entries, collect(entry.nodes) AS nodes, collect(entry.deleted) AS deleted,
         collect(entry.relationships) AS relationships
}
CALL () { MATCH (mark:GdbplugOverflow) RETURN count(mark) > 0 AS overflowed }
RETURN entries, nodes, deleted, relationships, overflowed,
       COLLECT { CALL db.propertyKeys() YIELD propertyKey RETURN propertyKey } AS keys
