UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})<-[:GDBPLUG_BREAKS]-(finding:GdbplugFinding)
WHERE finding.rule <> rule.name
SET finding.rule = rule.name
