MATCH (state:GdbplugState)
RETURN properties(state) AS state, state.expiresAt > datetime.realtime() AS leased
