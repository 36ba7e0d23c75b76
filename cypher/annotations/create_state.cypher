MERGE (state:GdbplugState {id: 'state'})
ON CREATE SET state.format = $format, state.lastRun = 0, state.installedAt = datetime()
