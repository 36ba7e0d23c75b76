// Runs inside every write, before its commit, and fails it if it breaks one of $rules.
// Neo4j plans a query anew for each size of APOC's lists, and makes the writer wait. So this statement is small
// and the same for all rules, and the queries on the pattern run apart, with one map for their parameter.
// Its plan needs no statistics, so it is kept when they change.
CYPHER replan=skip
UNWIND $rules AS rule
UNWIND rule.branches AS branch
WITH rule, branch, CASE branch.kind
  WHEN 'node' THEN
    apoc.coll.flatten([key IN branch.keys | [
      change IN coalesce($assignedNodeProperties[key], []) + coalesce($removedNodeProperties[key], []) | change.node
    ]] + [label IN CASE WHEN branch.anyLabel THEN keys($assignedLabels) + keys($removedLabels) ELSE branch.labels END |
      CASE WHEN branch.whenAdded THEN coalesce($assignedLabels[label], []) ELSE [] END +
      CASE WHEN branch.whenRemoved THEN coalesce($removedLabels[label], []) ELSE [] END
    ])
    + CASE WHEN branch.anyNode AND branch.whenAdded THEN $createdNodes ELSE [] END
    + CASE WHEN branch.anyNode AND branch.whenRemoved THEN $deletedNodes ELSE [] END
  ELSE [
    relationship IN apoc.coll.flatten([key IN branch.keys | [
      change IN coalesce($assignedRelationshipProperties[key], []) + coalesce($removedRelationshipProperties[key], []) |
      change.relationship
    ]])
    + CASE WHEN branch.whenAdded THEN $createdRelationships ELSE [] END
    + CASE WHEN branch.whenRemoved THEN $deletedRelationships ELSE [] END
    WHERE size(branch.types) = 0 OR type(relationship) IN branch.types
  ] END AS touched
WHERE size(touched) > 0
WITH collect({rule: rule, branch: branch, touched: touched}) AS jobs, collect(rule.labels) AS labels,
     collect(rule.keys) AS keys
WHERE size(jobs) > 0

// `fresh` holds what the transaction created or labelled, `old` the values that it replaced, and `gone` what it
// deleted, which cannot be read.
WITH jobs, apoc.map.fromPairs(
  [created IN $createdNodes + $createdRelationships | [elementId(created), true]] +
  apoc.coll.flatten([label IN apoc.coll.toSet(apoc.coll.flatten(labels)) | [
    node IN coalesce($assignedLabels[label], []) | [elementId(node) + '/' + label, true]
  ]])
) AS fresh, apoc.map.fromPairs(apoc.coll.flatten([key IN apoc.coll.toSet(apoc.coll.flatten(keys)) | [
  change IN coalesce($assignedNodeProperties[key], []) + coalesce($removedNodeProperties[key], []) +
    coalesce($assignedRelationshipProperties[key], []) + coalesce($removedRelationshipProperties[key], []) |
  [elementId(coalesce(change.node, change.relationship)) + '/' + key, [change.old]]
]])) AS old, apoc.map.fromPairs(
  [deleted IN $deletedNodes + $deletedRelationships | [elementId(deleted), true]]
) AS gone

UNWIND jobs AS job
WITH job, fresh, old, CASE job.branch.takes
  WHEN 'elements' THEN [element IN job.touched WHERE gone[elementId(element)] IS NULL]
  WHEN 'ends' THEN [relationship IN job.touched | [
    node IN [startNode(relationship), endNode(relationship)] | CASE WHEN gone[elementId(node)] IS NULL THEN node END
  ]]
  ELSE [true] END AS touched
CALL apoc.cypher.run(job.branch.added, {given: {touched: touched, fresh: fresh, old: old, before: job.rule.before}})
YIELD value AS found
WITH job, fresh, old, found WHERE size(found.offenders) > 0
CALL apoc.cypher.run(job.branch.unexcused, {given: {offenders: found.offenders, fresh: fresh, old: old}})
YIELD value AS refused
WITH job.rule AS rule, refused.violation AS violation LIMIT 1
CALL apoc.util.validate(true, 'gdbplug refuses this transaction: it breaks the rule %s at %s. %s', [
  rule.name,
  apoc.text.join([place IN range(0, size(rule.variables) - 1) |
    rule.variables[place] + ' = ' + elementId(violation[place]) + ' {' + apoc.text.join([
      key IN rule.shown WHERE violation[place][key] IS NOT NULL |
      key + ': ' + CASE
        WHEN violation[place][key] IS :: STRING THEN "'" + left(violation[place][key], 60) + "'"
        ELSE coalesce(toStringOrNull(violation[place][key]), '...') END
    ], ', ') + '}'
  ], ', '),
  rule.sentence
])
RETURN 1
