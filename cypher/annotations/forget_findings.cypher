// A rejected rule has no findings. Dismissals stay, in case it is accepted after all.
UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})
REMOVE rule.violations, rule.findings, rule.checkedAt
WITH rule
MATCH (finding:GdbplugFinding {ruleId: rule.id})
WHERE finding.status IN ['open', 'resolved']
DETACH DELETE finding
