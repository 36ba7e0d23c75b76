MATCH (state:GdbplugState)
CALL () {
  MATCH (run:GdbplugRun)
  FOREACH (_ IN CASE WHEN run.status = 'running' THEN [1] ELSE [] END |
    SET run.status = 'failed', run.finishedAt = datetime(), run.error = $abandoned)
  RETURN max(run.number) AS newest
}
WITH state, 1 + CASE WHEN newest > state.lastRun THEN newest ELSE state.lastRun END AS number
SET state.token = $token, state.holder = $holder, state.process = $process,
    state.expiresAt = datetime.realtime() + duration({seconds: $seconds}), state.lastRun = number
CREATE (:GdbplugRun {number: number, kind: $kind, status: 'running', startedAt: datetime(), format: $format})
RETURN number
