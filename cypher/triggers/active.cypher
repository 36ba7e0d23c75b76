// The triggers that this database runs now. They follow the stored ones after apoc.trigger.refresh.
CALL apoc.trigger.list() YIELD name, query, params, paused
RETURN name, query, params, paused
