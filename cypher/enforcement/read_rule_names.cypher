MATCH (rule:GdbplugRule) WHERE rule.id IN $ids
RETURN rule.id AS id, rule.name AS name
