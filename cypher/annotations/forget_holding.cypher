// These rules are no longer being checked, so they must not go on looking as if they held.
UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id, violations: 0})
REMOVE rule.violations, rule.findings, rule.checkedAt
