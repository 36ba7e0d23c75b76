// The node of a run in progress has no relationship, so a clean-up of lone nodes takes it.
MERGE (run:GdbplugRun {number: $number})
ON CREATE SET run.kind = $kind, run.startedAt = datetime(), run.format = $format
