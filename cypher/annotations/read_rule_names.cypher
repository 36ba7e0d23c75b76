MATCH (rule:GdbplugRule)
RETURN rule.id AS id, rule.name AS name, rule.status AS status, rule.origin AS origin, rule.violations AS violations
