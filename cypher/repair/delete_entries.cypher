UNWIND $ids AS id
MATCH (entry) WHERE elementId(entry) = id
DETACH DELETE entry
