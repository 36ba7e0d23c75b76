UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})
RETURN id, coalesce(rule.firstText, rule.text) AS text
