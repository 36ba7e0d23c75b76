MATCH (entry:GdbplugRepair)
RETURN entry.repair AS id, min(entry.appliedAt) AS appliedAt, count(*) AS changes
ORDER BY appliedAt DESC
