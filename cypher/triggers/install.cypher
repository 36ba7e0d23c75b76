// Runs on the system database. Phase 'before' runs inside the user's transaction.
CALL apoc.trigger.install($database, $name, $statement, {phase: 'before'}, {params: $parameters})
YIELD name
RETURN name
