// A rejected rule has no findings. Dismissals stay, in case it is accepted after all.
UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})
REMOVE rule.violations, rule.findings, rule.checkedAt
WITH rule
MATCH (rule)<-[:GDBPLUG_BREAKS]-(finding:GdbplugFinding)
WHERE finding.status <> 'dismissed'
DETACH DELETE finding
