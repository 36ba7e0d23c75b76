// The positions of the matches that are no violation under the lock of one of their nodes or relationships.
UNWIND range(0, size($asked.matches) - 1) AS position
WITH position, $asked.matches[position].ids AS ids, $asked.rules[$asked.matches[position].rule] AS rule
UNWIND {{locks}} AS lock
CALL (ids, lock) {
  {{take_lock}}
  WITH ids
  {{bindings}}
  WITH * WHERE EXISTS { {{violation}} }
  RETURN count(*) > 0 AS violates
} IN TRANSACTIONS OF 1 ROW
WITH position WHERE NOT violates
RETURN DISTINCT position
