CALL () {
  UNWIND $nodes AS id
  MATCH (n) WHERE elementId(n) = id
  WITH id, n, labels(n) AS labels
  WHERE none(label IN labels WHERE label STARTS WITH $ownLabel)
  RETURN collect([id, labels, {{node_properties}}]) AS nodes
}
CALL () {
  MATCH (source)-[r]->(target) WHERE id(r) IN $relationships AND NOT type(r) STARTS WITH $ownType
  RETURN collect([id(r), elementId(source), elementId(target), type(r), {{relationship_properties}}])
         AS relationships
}
RETURN nodes, relationships
