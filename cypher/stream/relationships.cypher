// One row of lists per chunk: drivers decode a few long lists far faster than many records.
UNWIND $chunks AS chunk
CALL (chunk) {
  MATCH (source)-[r]->(target) WHERE id(r) IN range(chunk * $width, (chunk + 1) * $width - 1)
  WITH source, r, target, type(r) AS type
  WHERE NOT type STARTS WITH $own AND ($types IS NULL OR type IN $types)
  RETURN collect({{properties}}) AS properties, collect(id(r)) AS ids,
         collect(id(source)) AS sources, collect(id(target)) AS targets, collect(type) AS types
}
RETURN properties, ids, sources, targets, types
