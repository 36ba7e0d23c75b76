UNWIND $ids AS id
MATCH (rule:GdbplugRule {id: id})
CALL (rule) {
  MATCH (rule)<-[:GDBPLUG_BREAKS]-(finding:GdbplugFinding)
  DETACH DELETE finding
}
DETACH DELETE rule
