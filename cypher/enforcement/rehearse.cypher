// Runs the queries of a trigger on no change. One that cannot be planned would fail users' writes.
UNWIND $queries AS query
CALL apoc.cypher.run(query, {given: {touched: [], offenders: [], ids: [], fresh: {}, old: {}}}) YIELD value
RETURN count(value) AS rows
