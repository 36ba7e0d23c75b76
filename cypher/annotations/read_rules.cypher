MATCH (rule:GdbplugRule)
WHERE $status IS NULL OR rule.status = $status
WITH rule ORDER BY rule.status, coalesce(rule.rank, 0), rule.name
RETURN properties(rule) AS rule
