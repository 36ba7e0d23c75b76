MATCH (rule:GdbplugRule {status: 'accepted'})
RETURN rule.id AS id, rule.name AS name, rule.text AS text, rule.fromFiles AS fromFiles
