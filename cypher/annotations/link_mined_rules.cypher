MATCH (run:GdbplugRun {number: $number})
UNWIND $rows AS id
MATCH (rule:GdbplugRule {id: id})
CALL (rule) {
  MATCH (rule)-[earlier:GDBPLUG_MINED_IN]->(:GdbplugRun)
  DELETE earlier
}
CREATE (rule)-[:GDBPLUG_MINED_IN]->(run)
