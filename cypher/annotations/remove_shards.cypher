MATCH (node) WHERE node.{{property}} IS NOT NULL
CALL (node) { REMOVE node.{{property}} } IN TRANSACTIONS OF 20000 ROWS
RETURN count(node) AS count
