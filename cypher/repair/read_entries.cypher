UNWIND $ids AS id
MATCH (node:GdbplugRepair {repair: $repair}) WHERE elementId(node) = id
RETURN id AS entry, node.ids AS ids, node.detail AS detail, node.summary AS summary,
       node.appliedAt AS appliedAt, node.kept = COUNT { (node)-[:GDBPLUG_KEEPS]->() } AS whole
