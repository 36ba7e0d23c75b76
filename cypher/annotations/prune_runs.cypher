// Kind by kind, so that frequent checks do not push out the last mining run.
MATCH (run:GdbplugRun {kind: $kind})
WITH run ORDER BY run.number DESC SKIP $keep
DETACH DELETE run
