MATCH (entry) WHERE id(entry) IN $entries
WITH entry WHERE entry:GdbplugChange
DELETE entry
