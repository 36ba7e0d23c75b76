UNWIND $rows AS row
MATCH {{element}} WHERE elementId(element) = row.id
WITH row, element, element[row.keys[0]] AS one, element[row.keys[1]] AS other
SET element[row.keys[0]] = other, element[row.keys[1]] = one
