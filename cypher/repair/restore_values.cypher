// A property that was missing is kept without a value, and so goes again.
UNWIND $rows AS row
MATCH (entry) WHERE elementId(entry) = row.entry
MATCH {{element}} WHERE elementId(element) = row.id
MATCH (entry)-[kept:GDBPLUG_KEEPS {number: row.number}]->()
WITH element, kept.key AS key, kept.value AS value
SET element[key] = value
