MATCH (finding:GdbplugFinding)
WHERE finding.status IN $statuses AND ($ruleId IS NULL OR finding.ruleId = $ruleId)
WITH finding ORDER BY finding.rule, finding.violations DESC, finding.id SKIP $offset LIMIT $limit
RETURN properties(finding) AS finding
