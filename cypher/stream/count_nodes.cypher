UNWIND $chunks AS spans
CALL (spans) {
  UNWIND spans AS span
  MATCH (it) WHERE id(it) IN range(span[0], span[1])
  RETURN count(it) AS found
}
RETURN found
