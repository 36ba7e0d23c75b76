// Writing takes the node's lock until the transaction ends. Every change to annotations starts here.
MATCH (state:GdbplugState)
SET state.locked = true
REMOVE state.locked
WITH state
RETURN properties(state) AS state, state.expiresAt > datetime.realtime() AS leased
