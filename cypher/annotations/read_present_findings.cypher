UNWIND $ids AS id
MATCH (:GdbplugRule {id: id})<-[:GDBPLUG_BREAKS]-(finding:GdbplugFinding)
WHERE finding.status <> 'resolved'
RETURN finding {.id, .ruleId, .cause, .status, .digest, .keyedBy, .localId, .causeKey, .causeNodes, .nodes, .witness,
                .witnessOrder, present: finding.resolvedAt IS NULL} AS finding
