UNWIND $causes AS cause
MATCH (finding:GdbplugFinding {cause: cause})
WHERE finding.status <> 'resolved'
RETURN finding {.id, .ruleId, .cause, .status, .digest, .keyedBy, .localId, .causeKey, .causeNodes, .nodes, .witness,
                .witnessOrder, present: finding.resolvedAt IS NULL} AS finding
