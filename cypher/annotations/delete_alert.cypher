MATCH (alert:GdbplugAlert {id: $id})
DELETE alert
