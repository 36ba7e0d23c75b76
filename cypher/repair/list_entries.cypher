MATCH (node:GdbplugRepair {repair: $repair})
RETURN elementId(node) AS entry, node.format AS format
ORDER BY node.number DESC
