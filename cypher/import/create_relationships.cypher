UNWIND $rows AS row
MATCH (source) WHERE id(source) = row[0]
MATCH (target) WHERE id(target) = row[1]
CREATE (source)-[r:{{type}}]->(target)
SET r = row[2]
RETURN count(r) AS created
