// Only ever run in a transaction that is rolled back: the write is for its lock.
UNWIND $ids AS id
MATCH (node) WHERE elementId(node) = id
SET node.gdbplugLock = true
