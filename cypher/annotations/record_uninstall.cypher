// Only in a database that gdbplug has been in.
CALL db.propertyKeys() YIELD propertyKey WHERE propertyKey = 'gdbplugLock'
CALL db.createProperty($prefix + toString(datetime.realtime().epochMillis))
RETURN count(*) AS marks
