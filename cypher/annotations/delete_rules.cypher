UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})
CALL (rule) {
  MATCH (finding:GdbplugFinding {ruleId: rule.id}) WHERE finding.status IS NOT NULL
  DETACH DELETE finding
}
DETACH DELETE rule
