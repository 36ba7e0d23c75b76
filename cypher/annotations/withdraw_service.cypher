MATCH (service:GdbplugService {id: $id})
DELETE service
