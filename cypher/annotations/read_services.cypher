MATCH (service:GdbplugService) WHERE service.expiresAt > datetime.realtime()
RETURN properties(service) AS service
ORDER BY service.id
