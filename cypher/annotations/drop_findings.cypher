UNWIND $rows AS id
MATCH (finding:GdbplugFinding {id: id, status: 'open'})
DETACH DELETE finding
