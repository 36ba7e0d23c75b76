MATCH (state:GdbplugState)
SET state.expiresAt = datetime.realtime() + duration({seconds: $seconds})
