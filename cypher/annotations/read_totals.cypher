MATCH (rule:GdbplugRule {status: 'accepted'})
WHERE rule.violations IS NOT NULL
RETURN rule.id AS id, rule.violations AS violations
ORDER BY id
