UNWIND $causes AS cause
MATCH (finding:GdbplugFinding {cause: cause})
WHERE finding.status <> 'resolved'
RETURN collect(finding {.id, .ruleId, .status, .digest, .keyedBy, .localId, present: finding.resolvedAt IS NULL})
       AS findings
