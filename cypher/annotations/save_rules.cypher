// The ids of findings spell out the rule's variables, so the text that they were made from is remembered.
UNWIND $rows AS row
MERGE (rule:GdbplugRule {id: row.id})
ON CREATE SET rule.createdAt = datetime()
WITH rule, row, coalesce(rule.firstText, CASE
  WHEN rule.text <> row.text AND EXISTS { (finding:GdbplugFinding {ruleId: row.id}) WHERE finding.status IS NOT NULL }
  THEN rule.text END) AS firstText
SET rule += row, rule.firstText = firstText, rule.format = $format
