// One record for each chunk, with lists for each label set.
// Drivers decode a few long lists far faster than many records.
UNWIND $chunks AS spans
CALL (spans) {
  UNWIND spans AS span
  MATCH (it) WHERE id(it) IN range(span[0], span[1])
  WITH labels(it) AS labels, collect(it) AS nodes, collect(id(it)) AS ids, {{gathered}}
  WHERE none(label IN labels WHERE label STARTS WITH $own)
    AND ($labels IS NULL OR any(label IN labels WHERE label IN $labels))
  WITH labels, nodes, ids, {{plain}} AS plain, elementId(nodes[0]) AS first, toString(ids[0]) AS number
  {{coding}}
  RETURN collect({
    labels: labels,
    ids: {{ids}},
    // Element ids that are a prefix and the id need not travel.
    elementIds: CASE
      WHEN first ENDS WITH $separator + number
        AND elementId(nodes[-1]) = left(first, size(first) - size(number)) + toString(ids[-1])
      THEN left(first, size(first) - size(number))
      ELSE [node IN nodes | elementId(node)]
    END,
    columns: {{columns}}
  }) AS groups
}
RETURN groups
