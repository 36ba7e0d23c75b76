// If only the state node was deleted, the numbers of runs go on from the highest that anything still holds.
CALL () {
  MATCH (node:GdbplugRun|GdbplugAlert|GdbplugFinding|GdbplugRule)
  RETURN coalesce(max(coalesce(node.number, node.run, node.openedIn, node.proposedIn)), 0) AS lastRun
}
MERGE (state:GdbplugState {id: 'state'})
ON CREATE SET state.format = $format, state.installedAt = datetime.realtime(), state.lastRun = lastRun
