MATCH (run:GdbplugRun {number: $number})
UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})
CALL (rule) {
  MATCH (rule)-[earlier:{{type}}]->(:GdbplugRun)
  DELETE earlier
}
CREATE (rule)-[:{{type}}]->(run)
