UNWIND $rows AS row
MATCH {{element}} WHERE elementId(element) = row.id
SET element[row.keys[0]] = row.value
