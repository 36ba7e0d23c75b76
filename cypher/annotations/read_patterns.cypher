MATCH (pattern:GdbplugPattern)
WITH pattern ORDER BY pattern.support DESC, pattern.id
RETURN properties(pattern) AS pattern
