UNWIND $ids AS id
MATCH (node) WHERE elementId(node) = id
RETURN id AS asked, id, labels(node) AS labels, properties(node) AS properties, [] AS ends
