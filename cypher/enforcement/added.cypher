// The changed elements that take part in new violations as one variable of the pattern.
// They come as elements, not ids: on a nearly empty database, Neo4j would plan a scan for each id.
{{start}}
WITH {{variable}}, COLLECT {
  MATCH {{pattern}}
  WHERE {{conditions}}
  RETURN DISTINCT [{{match}}]
} AS added
WHERE size(added) > 0
RETURN collect({element: {{variable}}, added: size(added), violation: added[0]}) AS offenders
