UNWIND $numbers AS number
CREATE (entry:GdbplugRepair {format: $format, repair: $repair, number: number, appliedAt: $appliedAt})
RETURN number, elementId(entry) AS entry
