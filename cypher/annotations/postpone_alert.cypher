MATCH (alert:GdbplugAlert {id: $id})
// Attempts during an outage do not count as refusals.
SET alert.attempts = CASE WHEN $refused AND NOT coalesce(alert.refused, false) THEN 1 ELSE alert.attempts END
SET alert.dueAt = datetime.realtime() + duration({seconds: $seconds}), alert.refused = $refused
