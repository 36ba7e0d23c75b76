// Which runs of ids are in use, so that gaps and other labels or types are never read.
// The counts come from Neo4j's count store. The more there is to read, the wider the runs.
WITH {{selected}} AS selected, {{total}} AS total
WITH selected, total, (1 + selected / $runs) * $widening AS width
RETURN selected, total, width, COLLECT {
  MATCH {{pattern}}
  WITH DISTINCT id(it) / width AS run
  LIMIT $most
  RETURN run
} AS runs
