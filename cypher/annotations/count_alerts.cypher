MATCH (alert:GdbplugAlert)
RETURN count(alert) AS count
