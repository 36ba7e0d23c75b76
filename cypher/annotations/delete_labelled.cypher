MATCH (node:{{label}})
CALL (node) { DETACH DELETE node } IN TRANSACTIONS OF 2000 ROWS
RETURN count(*) AS count
