"""Every label, relationship type and property key that gdbplug writes.

Neo4j's role `editor` may write, but not be the first to use a name. So installing creates them all.
"""

from gdbplug.graph.names import SHARD_PROPERTY

# The keys of each label, in the order in which `uninstall` deletes. The state node is last: until then, a
# second `uninstall` can finish the job.
_KEYS_BY_LABEL = {
    "GdbplugChange": "nodes deleted relationships",
    "GdbplugFeed": "follower seenAt",
    "GdbplugAlert": "run body attempts dueAt refused",
    "GdbplugService": "process jobs nextRuns webhook expiresAt",
    "GdbplugFinding": "localId keyedBy rule ruleId status cause causeKey causeNodes nodes names summary "
    "violations witness witnessOrder detail digest firstSeen lastSeen resolvedAt openedIn dismissedAt note "
    "firstText",
    "GdbplugPattern": "text cypher support directed measure shape",
    "GdbplugRule": "name text firstText cypher sentence status origin fromFiles support confidence rank "
    "precision unknownNames violations findings proposedIn createdAt decidedAt checkedAt",
    "GdbplugRun": "number kind status error startedAt finishedAt violations violationsByRule opened resolved "
    "timings placement",
    # `key` and `value` are on its relationships.
    "GdbplugRepair": "repair number appliedAt ids detail summary kept key value",
    "GdbplugState": "installedAt lastRun alerting token holder process expiresAt withdrawn withdrawals "
    "restoredFrom gdbplugLock",
}

OWN_LABELS = tuple(_KEYS_BY_LABEL)
LABELS = (*OWN_LABELS, "GdbplugOverflow")
TYPES = tuple(
    f"GDBPLUG_{name}"
    for name in ("BREAKS", "OPENED_IN", "MINED_IN", "CHECKED_IN", "FOUND_IN", "SUSPECT", "KEEPS")
)
KEYS = tuple(sorted({"id", "format", SHARD_PROPERTY, *" ".join(_KEYS_BY_LABEL.values()).split()}))
