// Only the oldest may go, so that alerts arrive in order. One that was refused holds no other up while it waits.
// Moving its due time hides it from other senders.
MATCH (alert:GdbplugAlert)
WHERE NOT coalesce(alert.refused, false) OR alert.dueAt <= datetime.realtime()
WITH alert ORDER BY alert.run LIMIT 1
WITH alert WHERE alert.dueAt <= datetime.realtime()
SET alert.dueAt = datetime.realtime() + duration({seconds: $seconds}), alert.attempts = alert.attempts + 1
RETURN alert.id AS id, alert.body AS body, alert.attempts AS attempts, coalesce(alert.refused, false) AS refused
