// The first violation near the change that the committed data lacks.
// APOC runs $given.before in a transaction of its own, which does not see this one.
{{start}}
CALL (*) {
  MATCH {{pattern}}
  WHERE {{conditions}}
  RETURN DISTINCT [{{match}}] AS violation
}
WITH violation, [element IN violation | elementId(element)] AS ids
WHERE CASE WHEN any(id IN ids WHERE $given.fresh[id]) THEN true ELSE COUNT {
  CALL apoc.cypher.runManyReadOnly($given.before, {given: {ids: ids}}, {statistics: false}) YIELD result
  RETURN result
} = 0 END
WITH violation LIMIT 1
RETURN collect({violation: violation}) AS offenders
