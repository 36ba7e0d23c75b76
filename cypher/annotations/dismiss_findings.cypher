UNWIND $ids AS id
MATCH (finding:GdbplugFinding {id: id})
SET finding.status = 'dismissed', finding.dismissedAt = coalesce(finding.dismissedAt, datetime()),
    finding.note = coalesce($note, finding.note)
RETURN properties(finding) AS finding
