UNWIND $rows AS row
MERGE (rule:GdbplugRule {id: row.id})
ON CREATE SET rule.createdAt = datetime()
SET rule += row, rule.format = $format
