// For findings that changed in nothing but their number of violations.
UNWIND $rows AS row
MATCH (finding:GdbplugFinding {id: row.id})
SET finding.violations = row.violations, finding.detail = row.detail, finding.digest = row.digest,
    finding.lastSeen = datetime()
