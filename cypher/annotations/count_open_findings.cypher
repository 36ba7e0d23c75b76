UNWIND $ids AS id
RETURN id, COUNT { MATCH (:GdbplugFinding {ruleId: id, status: 'open'}) } AS open
