// Newest first. Dismissing one of a rule's findings is a decision too.
MATCH (rule:GdbplugRule {status: 'proposed'})
WHERE NOT EXISTS { (:GdbplugFinding {ruleId: rule.id, status: 'dismissed'}) }
RETURN rule.id AS id, rule.name AS name, rule.origin AS origin
ORDER BY rule.proposedIn DESC, rule.rank
