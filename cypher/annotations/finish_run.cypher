MATCH (state:GdbplugState), (run:GdbplugRun {number: $number})
SET run += $properties, run.finishedAt = datetime.realtime()
REMOVE state.token, state.holder, state.process, state.expiresAt
RETURN properties(run) AS run
