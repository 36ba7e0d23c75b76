UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})
WHERE rule.status <> $status
SET rule.status = $status, rule.decidedAt = datetime(), rule.fromFiles = null
