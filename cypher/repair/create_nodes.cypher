UNWIND $rows AS row
CREATE (node)
SET node:$(row.labels)
RETURN row.id AS old, elementId(node) AS new
