// After a rule was renamed, or its node was deleted and stored anew.
UNWIND $rows AS id
MATCH (rule:GdbplugRule {id: id})
MATCH (finding:GdbplugFinding {ruleId: id}) WHERE finding.status IS NOT NULL
MERGE (finding)-[:GDBPLUG_BREAKS]->(rule)
WITH rule, finding WHERE finding.rule <> rule.name
SET finding.rule = rule.name
