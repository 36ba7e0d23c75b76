MATCH (run:GdbplugRun {number: $number})
UNWIND $rows AS row
MATCH (rule:GdbplugRule {id: row.id})
WITH run, rule, row, rule.findings AS before
CALL (rule) {
  MATCH (rule)-[earlier:GDBPLUG_CHECKED_IN]->(:GdbplugRun)
  DELETE earlier
}
CREATE (rule)-[:GDBPLUG_CHECKED_IN]->(run)
SET rule += row, rule.checkedAt = datetime()
RETURN rule.id AS id, before
