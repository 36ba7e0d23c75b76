// The new ids come back, so relationships need no helper label, property or index to find their ends.
UNWIND $rows AS row
CREATE (n{{labels}})
SET n = row
RETURN collect(id(n)) AS ids
