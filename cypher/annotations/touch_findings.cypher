UNWIND $rows AS id
MATCH (finding:GdbplugFinding {id: id})
SET finding.lastSeen = datetime()
