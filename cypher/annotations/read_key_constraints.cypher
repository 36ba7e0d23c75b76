// Not those of enforcement, or turning that on and off would change the ids of findings.
SHOW CONSTRAINTS YIELD name, type, entityType, labelsOrTypes, properties
WHERE entityType = 'NODE' AND (type CONTAINS 'UNIQUENESS' OR type CONTAINS 'KEY') AND NOT name STARTS WITH 'gdbplug_'
RETURN labelsOrTypes[0] AS label, properties
ORDER BY label, size(properties), properties
