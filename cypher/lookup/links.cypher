UNWIND $ids AS id
MATCH (node) WHERE elementId(node) = id
MATCH (node)-[link{{types}}]-()
WITH DISTINCT link WHERE NOT type(link) STARTS WITH $own
RETURN elementId(link) AS id, elementId(startNode(link)) AS source, type(link) AS type,
       elementId(endNode(link)) AS target, [key IN $keys | link[key]] AS values
