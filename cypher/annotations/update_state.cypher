MATCH (state:GdbplugState)
SET state += $properties
