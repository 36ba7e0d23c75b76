// Writing a property takes the lock, which stays until the commit.
UNWIND $ids AS id
MATCH {{element}} WHERE elementId(element) = id
SET element.gdbplugLock = true
REMOVE element.gdbplugLock
