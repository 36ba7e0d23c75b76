UNWIND $ids AS id
MATCH (finding:GdbplugFinding {id: id})
SET finding.status = CASE WHEN finding.resolvedAt IS NULL THEN 'open' ELSE 'resolved' END
REMOVE finding.dismissedAt, finding.note
RETURN properties(finding) AS finding
