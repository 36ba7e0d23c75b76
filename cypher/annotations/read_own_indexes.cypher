SHOW INDEXES YIELD name, owningConstraint
WHERE name STARTS WITH 'gdbplug_'
RETURN name, owningConstraint IS NOT NULL AS constrains
