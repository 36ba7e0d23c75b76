MATCH (run:GdbplugRun {status: 'succeeded'})
WHERE run.violationsByRule IS NOT NULL
WITH run ORDER BY run.number DESC LIMIT 1
RETURN properties(run) AS run
