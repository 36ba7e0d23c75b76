// One transaction for each lock: never waiting while it holds one, it cannot deadlock a user's write.
OPTIONAL MATCH (locked) WHERE elementId(locked) = lock.node
OPTIONAL MATCH ()-[relationship]->() WHERE elementId(relationship) = lock.relationship
// Removing a missing property holds the lock, changes nothing and fires no trigger. Neo4j skips it for a
// key that it has never seen, but lock_state has used this one.
REMOVE locked.gdbplugLock, relationship.gdbplugLock
