UNWIND $rows AS row
MATCH (rule:GdbplugRule {id: row.id})
WITH rule, row, rule.findings AS before
SET rule += row, rule.checkedAt = datetime()
RETURN rule.id AS id, before
