// No DETACH: if someone has given the node a relationship meanwhile, Neo4j refuses the transaction.
UNWIND $rows AS row
MATCH (node) WHERE elementId(node) = row.id
CALL (node) { MATCH (node)<-[link:GDBPLUG_SUSPECT]-() DELETE link }
DELETE node
