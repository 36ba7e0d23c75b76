MATCH (node{{labels}})
WHERE size(labels(node)) <= $most
RETURN elementId(node) AS id, labels(node) AS labels, [key IN $keys | node[key]] AS values
LIMIT $limit
