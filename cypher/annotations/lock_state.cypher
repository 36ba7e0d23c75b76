// Writing takes the node's lock until the transaction ends. Setting a property to itself would not keep it.
MATCH (state:GdbplugState)
SET state.gdbplugLock = true
REMOVE state.gdbplugLock
WITH state
RETURN properties(state) AS state, state.expiresAt > datetime.realtime() AS leased
