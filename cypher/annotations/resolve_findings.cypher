// A dismissed finding keeps its status, so that it is still dismissed if it comes back.
UNWIND $rows AS id
MATCH (finding:GdbplugFinding {id: id})
SET finding.resolvedAt = datetime()
WITH finding
CALL (finding) {
  MATCH (finding)-[link:GDBPLUG_SUSPECT]->()
  DELETE link
}
WITH finding WHERE finding.status = 'open'
SET finding.status = 'resolved'
RETURN finding {.id, .ruleId, .rule, .summary, .nodes, .names} AS finding
