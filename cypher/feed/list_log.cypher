// Overflow marks come last, so that logging resumes only when there is room.
MATCH (entry:GdbplugChange)
WITH id(entry) AS id, entry:GdbplugOverflow AS mark ORDER BY mark
RETURN collect(id) AS entries
