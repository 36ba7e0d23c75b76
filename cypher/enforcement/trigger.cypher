// Runs inside every write, before its commit, and fails it if it breaks $rule.
// Neo4j plans a query anew for each size of APOC's lists, and makes the writer wait. So this statement is small
// and the same for all rules, and the queries on the pattern run apart, with one map for their parameter.
UNWIND $rule.branches AS branch
WITH branch, CASE branch.kind
  WHEN 'node' THEN
    apoc.coll.flatten([key IN branch.keys | [
      change IN coalesce($assignedNodeProperties[key], []) + coalesce($removedNodeProperties[key], []) | change.node
    ]] + [label IN branch.labels | coalesce($assignedLabels[label], [])])
    + CASE WHEN branch.any THEN $createdNodes ELSE [] END
  ELSE
    apoc.coll.flatten([key IN branch.keys | [
      change IN coalesce($assignedRelationshipProperties[key], []) + coalesce($removedRelationshipProperties[key], []) |
      change.relationship
    ]]) + [created IN $createdRelationships WHERE branch.any OR type(created) IN branch.labels]
  END AS touched
WHERE size(touched) > 0
WITH collect({branch: branch, touched: touched}) AS jobs
WHERE size(jobs) > 0

// `fresh` holds what the transaction created or labelled, `old` the values that it replaced, and `gone` what it
// deleted, which cannot be read.
WITH jobs, apoc.map.fromPairs(
  [created IN $createdNodes + $createdRelationships | [elementId(created), true]] +
  apoc.coll.flatten([label IN $rule.labels | [
    node IN coalesce($assignedLabels[label], []) | [elementId(node) + '/' + label, true]
  ]])
) AS fresh, apoc.map.fromPairs(apoc.coll.flatten([key IN $rule.keys | [
  change IN coalesce($assignedNodeProperties[key], []) + coalesce($removedNodeProperties[key], []) +
    coalesce($assignedRelationshipProperties[key], []) + coalesce($removedRelationshipProperties[key], []) |
  [elementId(coalesce(change.node, change.relationship)) + '/' + key, [change.old]]
]])) AS old, apoc.map.fromPairs(
  [deleted IN $deletedNodes + $deletedRelationships | [elementId(deleted), true]]
) AS gone

UNWIND jobs AS job
WITH job, fresh, old, [element IN job.touched WHERE gone[elementId(element)] IS NULL] AS touched
CALL apoc.cypher.run(job.branch.added, {given: {touched: touched, fresh: fresh, old: old}}) YIELD value AS found
WITH job, fresh, old, found WHERE size(found.offenders) > 0
CALL apoc.cypher.run(job.branch.unexcused, {given: {offenders: found.offenders, fresh: fresh, old: old}})
YIELD value AS refused
WITH refused.violation AS violation LIMIT 1
CALL apoc.util.validate(true, 'gdbplug refuses this transaction: it breaks the rule %s at %s. %s', [
  $rule.name,
  apoc.text.join([place IN range(0, size($rule.variables) - 1) |
    $rule.variables[place] + ' = ' + elementId(violation[place]) + ' {' + apoc.text.join([
      key IN $rule.shown WHERE violation[place][key] IS NOT NULL |
      key + ': ' + left(coalesce(toStringOrNull(violation[place][key]), '...'), 60)
    ], ', ') + '}'
  ], ', '),
  $rule.sentence
])
RETURN 1
