MATCH (state:GdbplugState)
MERGE (service:GdbplugService {id: $id})
SET service += $properties, service.format = $format,
    service.expiresAt = datetime.realtime() + duration({seconds: $seconds})
WITH state
CALL () {
  MATCH (gone:GdbplugService) WHERE gone.expiresAt < datetime.realtime()
  DELETE gone
}
// A service without a webhook turns alerts off, unless another one that has one is running.
SET state.alerting = EXISTS { (:GdbplugService {webhook: true}) }
