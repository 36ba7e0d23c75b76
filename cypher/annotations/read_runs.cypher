// A run whose lease has expired is shown as failed at once; the next run stores that.
MATCH (state:GdbplugState), (run:GdbplugRun)
WITH state, run ORDER BY run.number DESC LIMIT $limit
RETURN CASE WHEN run.status = 'running' AND state.expiresAt <= datetime.realtime()
            THEN run {.*, status: 'failed', error: $abandoned}
            ELSE properties(run) END AS run
