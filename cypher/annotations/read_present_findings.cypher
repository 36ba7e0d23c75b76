UNWIND $ids AS id
MATCH (finding:GdbplugFinding {ruleId: id})
WHERE finding.status IN ['open', 'dismissed']
RETURN finding {.id, .ruleId, .cause, .status, .digest, .keyedBy, .localId, .causeKey, .causeNodes, .nodes, .witness,
                .witnessOrder, present: finding.resolvedAt IS NULL} AS finding
