MATCH (run:GdbplugRun {number: $number})
UNWIND $rows AS row
CREATE (pattern:GdbplugPattern)-[:GDBPLUG_FOUND_IN]->(run)
SET pattern = row, pattern.format = $format
