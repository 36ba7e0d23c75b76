UNWIND $rows AS row
MATCH ()-[link]->() WHERE elementId(link) = row.id
DELETE link
