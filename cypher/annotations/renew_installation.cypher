MATCH (state:GdbplugState)
SET state.installedAt = datetime.realtime()
