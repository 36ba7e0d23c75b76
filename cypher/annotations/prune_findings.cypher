MATCH (finding:GdbplugFinding {status: 'resolved'})
WITH finding ORDER BY finding.resolvedAt DESC, finding.id SKIP $keep
DETACH DELETE finding
