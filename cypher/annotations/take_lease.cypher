MATCH (state:GdbplugState)
OPTIONAL MATCH (abandoned:GdbplugRun {number: state.lastRun, status: 'running'})
SET abandoned.status = 'failed', abandoned.finishedAt = datetime(), abandoned.error = $abandoned
SET state.token = $token, state.holder = $holder, state.process = $process,
    state.expiresAt = datetime.realtime() + duration({seconds: $seconds}), state.lastRun = $number
CREATE (:GdbplugRun {number: $number, kind: $kind, status: 'running', startedAt: datetime(), format: $format})
