UNWIND $prefixes AS prefix
RETURN prefix, COLLECT {
  MATCH (finding:GdbplugFinding) WHERE finding.id STARTS WITH prefix RETURN finding.id LIMIT 2
} AS ids
