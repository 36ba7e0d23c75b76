UNWIND $rows AS row
MATCH (node) WHERE elementId(node) = row.id
REMOVE node:$(row.labels)
