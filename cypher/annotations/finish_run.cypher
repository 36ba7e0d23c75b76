// Old runs go kind by kind, so that frequent checks do not push out the last mining run.
CALL () {
  MATCH (old:GdbplugRun {kind: $kind})
  WITH old ORDER BY old.number DESC SKIP $keep
  DETACH DELETE old
}
MATCH (state:GdbplugState), (run:GdbplugRun {number: $number})
SET run += $properties, run.finishedAt = datetime.realtime()
REMOVE state.token, state.holder, state.process, state.expiresAt
RETURN properties(run) AS run
