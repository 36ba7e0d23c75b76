// Runs on the system database.
CALL apoc.trigger.drop($database, $name) YIELD name
RETURN name
