UNWIND $rows AS row
MATCH (node) WHERE elementId(node) = row.id
RETURN row.id AS id, [key IN row.keys | node[key]] AS values
