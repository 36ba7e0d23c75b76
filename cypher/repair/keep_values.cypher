// Neo4j copies the values itself, as a driver cannot tell every two of them apart.
UNWIND $rows AS row
MATCH (entry) WHERE elementId(entry) = row.entry
MATCH {{element}} WHERE elementId(element) = row.id
UNWIND coalesce(row.keys, keys(element)) AS key
CREATE (entry)-[:GDBPLUG_KEEPS {number: row.number, key: key, value: element[key]}]->(entry)
