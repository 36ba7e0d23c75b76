// Findings and alerts can be large, so they are only named here, with what tells whether they have changed.
WITH COLLECT {
  MATCH (finding:GdbplugFinding {status: 'dismissed'}) RETURN finding {.id, .ruleId, .digest, .note}
} AS dismissals
WITH dismissals, COLLECT { UNWIND dismissals AS finding RETURN DISTINCT finding.ruleId } AS excepted
RETURN dismissals,
       COLLECT { MATCH (rule:GdbplugRule) RETURN [rule.id, rule.name] } AS names,
       COLLECT {
         MATCH (rule:GdbplugRule) WHERE rule.status <> 'proposed' OR rule.id IN excepted RETURN properties(rule)
       } AS rules,
       COLLECT { MATCH (alert:GdbplugAlert) RETURN alert.id } AS alerts,
       head(COLLECT { MATCH (state:GdbplugState) RETURN state.installedAt.epochMillis }) AS installedAt,
       datetime.realtime().epochMillis AS now
