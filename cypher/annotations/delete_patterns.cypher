MATCH (pattern:GdbplugPattern)
DETACH DELETE pattern
