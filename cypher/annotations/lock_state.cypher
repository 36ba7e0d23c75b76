// Setting a missing property to itself changes nothing, but holds the node's lock until the transaction ends.
MATCH (state:GdbplugState)
SET state.gdbplugLock = state.gdbplugLock
WITH state
RETURN properties(state) AS state, state.expiresAt > datetime.realtime() AS leased
