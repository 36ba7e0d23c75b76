MATCH (run:GdbplugRun {number: $number})
UNWIND $rows AS row
MATCH (rule:GdbplugRule {id: row.ruleId})
MERGE (finding:GdbplugFinding {id: row.id})
ON CREATE SET finding.firstSeen = datetime(), finding.status = 'resolved'
WITH run, rule, finding, row, finding.status = 'resolved' AS opens
SET finding += row, finding.rule = rule.name, finding.lastSeen = datetime(), finding.resolvedAt = null,
    finding.format = $format
MERGE (finding)-[:GDBPLUG_BREAKS]->(rule)
WITH run, finding WHERE opens
SET finding.status = 'open', finding.openedIn = run.number
WITH run, finding
CALL (finding) {
  MATCH (finding)-[earlier:GDBPLUG_OPENED_IN]->()
  DELETE earlier
}
CREATE (finding)-[:GDBPLUG_OPENED_IN]->(run)
RETURN finding {.id, .ruleId, .rule, .summary, .nodes, .names} AS finding
