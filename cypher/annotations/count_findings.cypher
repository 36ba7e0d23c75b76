MATCH (finding:GdbplugFinding)
RETURN finding.ruleId AS ruleId, finding.status AS status, count(*) AS count
