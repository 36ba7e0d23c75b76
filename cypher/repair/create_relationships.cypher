UNWIND $rows AS row
MATCH (start) WHERE elementId(start) = row.ends[0]
MATCH (end) WHERE elementId(end) = row.ends[1]
CREATE (start)-[link:{{type}}]->(end)
RETURN row.id AS old, elementId(link) AS new
