// A run without a live lease is shown as failed at once; the next run stores that.
MATCH (run:GdbplugRun)
WITH run ORDER BY run.number DESC LIMIT $limit
RETURN CASE WHEN run.status = 'running' AND NOT EXISTS {
              (state:GdbplugState) WHERE state.expiresAt > datetime.realtime()
            }
            THEN run {.*, status: 'failed', error: $abandoned}
            ELSE properties(run) END AS run
