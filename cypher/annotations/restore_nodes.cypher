// A node that a later run has made again takes only the decision.
UNWIND $rows AS row
MERGE (node:{{label}} {id: row.whole.id})
ON CREATE SET node += row.whole
ON MATCH SET node += row.decision
