// Old resolved findings go, and so do open ones whose rule has lost its node: no check would resolve them.
CALL () {
  MATCH (finding:GdbplugFinding {status: 'resolved'})
  WITH finding ORDER BY finding.resolvedAt DESC, finding.id SKIP $keep
  DETACH DELETE finding
}
WITH COLLECT { MATCH (rule:GdbplugRule) RETURN rule.id } AS rules
MATCH (finding:GdbplugFinding {status: 'open'}) WHERE NOT finding.ruleId IN rules
DETACH DELETE finding
