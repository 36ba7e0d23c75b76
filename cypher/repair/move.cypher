// The old one goes first, or a uniqueness constraint would refuse the new one.
UNWIND $rows AS row
MATCH ()-[link:{{type}}]->() WHERE elementId(link) = row.id
MATCH (start) WHERE elementId(start) = row.ends[0]
MATCH (end) WHERE elementId(end) = row.ends[1]
WITH row, link, start, end, properties(link) AS values
DELETE link
CREATE (start)-[moved:{{type}}]->(end)
SET moved = values
RETURN row.id AS old, elementId(moved) AS new
