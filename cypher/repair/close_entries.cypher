UNWIND $rows AS row
MATCH (entry) WHERE elementId(entry) = row.entry
SET entry.ids = row.ids, entry.detail = row.detail, entry.summary = row.summary,
    entry.kept = COUNT { (entry)-[:GDBPLUG_KEEPS]->() }
