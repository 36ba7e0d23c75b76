UNWIND $rows AS id
MATCH (finding:GdbplugFinding {id: id})
CALL (finding) {
  MATCH (finding)-[link:GDBPLUG_SUSPECT]->(former)
  WHERE NOT elementId(former) IN finding.nodes
  DELETE link
}
UNWIND finding.nodes AS nodeId
MATCH (node) WHERE elementId(node) = nodeId
MERGE (finding)-[:GDBPLUG_SUSPECT]->(node)
