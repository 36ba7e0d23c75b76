// Values that are slow to decode and often repeat are sent once, with their rows.
// Numbers never are, since grouping merges 1 with 1.0, and 0.0 with -0.0.
CALL (plain) {
  UNWIND plain AS entry
  WITH entry[0] AS key, entry[1] AS column
  WHERE any(value IN column WHERE value IS NOT NULL)
  WITH key, column, all(value IN column WHERE value IS :: DATE | DURATION | LIST<STRING NOT NULL>) AS isCoded
  CALL (column, isCoded) {
    UNWIND CASE WHEN isCoded THEN range(0, size(column) - 1) ELSE [] END AS position
    WITH position WHERE column[position] IS NOT NULL
    WITH column[position] AS value, collect(position) AS positions
    RETURN collect([value, positions]) AS coded
  }
  RETURN collect([key, CASE WHEN isCoded THEN {coded: coded} ELSE column END]) AS columns
}
