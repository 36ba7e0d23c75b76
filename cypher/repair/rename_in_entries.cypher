// What an undo creates again has a new id, by which earlier repairs must know it.
MATCH (entry:GdbplugRepair)
WHERE entry.appliedAt < $before AND any(id IN entry.ids WHERE $renamed[id] IS NOT NULL)
SET entry.ids = [id IN entry.ids | coalesce($renamed[id], id)]
