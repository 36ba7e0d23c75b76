UNWIND $ids AS id
MATCH (node) WHERE elementId(node) = id
RETURN id, labels(node) AS labels, keys(node) AS keys, [key IN $keys | node[key]] AS values
