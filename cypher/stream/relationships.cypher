// One record for each chunk, with lists for each type.
UNWIND $chunks AS spans
CALL (spans) {
  UNWIND spans AS span
  {{matching}}
  WITH type(it) AS type, collect(id(it)) AS ids, collect(id(source)) AS sources, collect(id(target)) AS targets,
       {{gathered}}
  WHERE NOT type STARTS WITH $own AND ($types IS NULL OR type IN $types)
  WITH type, ids, sources, targets, {{plain}} AS plain
  {{coding}}
  RETURN collect({type: type, ids: {{ids}}, sources: sources, targets: targets, columns: {{columns}}}) AS groups
}
RETURN groups
