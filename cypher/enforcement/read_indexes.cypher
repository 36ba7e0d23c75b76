SHOW RANGE INDEXES YIELD name, entityType, labelsOrTypes, properties, state, owningConstraint
RETURN name, entityType, labelsOrTypes[0] AS label, properties AS keys, state, owningConstraint AS owner
