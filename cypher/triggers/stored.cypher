// Runs on the system database.
CALL apoc.trigger.show($database) YIELD name, params
RETURN name, params
