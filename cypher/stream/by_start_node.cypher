MATCH (source) WHERE id(source) IN range(span[0], span[1])
MATCH (source)-[it{{types}}]->(target)
WHERE id(it) > $after AND id(it) / $width % $parts = $part AND NOT type(it) STARTS WITH $own
WITH source, it, target {{order}} LIMIT $most
