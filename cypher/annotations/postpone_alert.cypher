MATCH (alert:GdbplugAlert {id: $id})
SET alert.dueAt = datetime.realtime() + duration({seconds: $seconds}), alert.refused = $refused
