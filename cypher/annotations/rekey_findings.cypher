UNWIND $rows AS row
MATCH (finding:GdbplugFinding {id: row.old})
CALL (row) {
  MATCH (earlier:GdbplugFinding {id: row.new, status: 'resolved'})
  DETACH DELETE earlier
}
SET finding.id = row.new
WITH row, finding WHERE finding.status = 'dismissed'
RETURN row.old AS dismissed
