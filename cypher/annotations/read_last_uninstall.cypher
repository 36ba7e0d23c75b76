CALL db.propertyKeys() YIELD propertyKey WHERE propertyKey STARTS WITH $prefix
RETURN max(toIntegerOrNull(substring(propertyKey, size($prefix)))) AS time
