UNWIND $ids AS asked
MATCH (start)-[link]->(end) WHERE {{identify}}(link) = asked
RETURN asked, elementId(link) AS id, [type(link)] AS labels, properties(link) AS properties,
       [elementId(start), elementId(end)] AS ends
