// One row of lists per chunk: drivers decode a few long lists far faster than many records.
UNWIND $chunks AS chunk
CALL (chunk) {
  MATCH (n) WHERE id(n) IN range(chunk * $width, (chunk + 1) * $width - 1)
  WITH n, labels(n) AS labels
  WHERE none(label IN labels WHERE label STARTS WITH $own)
    AND ($labels IS NULL OR any(label IN labels WHERE label IN $labels))
  RETURN collect({{properties}}) AS properties, collect(elementId(n)) AS ids,
         collect(id(n)) AS keys, collect(labels) AS labels
}
RETURN properties, ids, keys, labels
