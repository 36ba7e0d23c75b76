CREATE (:GdbplugAlert {id: $id, run: $number, body: $body, attempts: 0, dueAt: datetime(), format: $format})
WITH true AS queued
MATCH (alert:GdbplugAlert)
WITH alert ORDER BY alert.run DESC SKIP $keep
DELETE alert
