"""The life of findings: from what a check saw and what is stored, to what opens, stays and is resolved."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gdbplug.database.annotations.confirmation import Confirmer
from gdbplug.database.annotations.identity import Identities, digest
from gdbplug.database.annotations.observed_findings import MOST_DESCRIBED, Sighting, witness_order
from gdbplug.database.connection import Row
from gdbplug.rules.model import Rule


@dataclass
class FindingChanges:
    """What to write for one rule. Lists of text hold ids of findings."""

    saved: list[Row] = field(default_factory=list)  # new or changed
    rekeyed: list[Row] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    resolved: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)  # still true, but past a bound that was lowered
    refuted: list[Sighting] = field(default_factory=list)


class _Name(NamedTuple):
    id: str
    local_id: str
    keyed_by: str


class Reconciler:
    """Compares one rule's sightings with its stored findings that are open or dismissed.

    Call `match`, then at most one of the `resolve_` methods, then `open_new`.
    """

    def __init__(
        self, rule: Rule, rule_id: str, stored: Sequence[Row], identities: Identities, confirmer: Confirmer
    ) -> None:
        self._rule, self._rule_id, self._identities, self._confirmer = rule, rule_id, identities, confirmer
        self._witness_order = witness_order(rule)
        self._unmatched = {row["id"]: row for row in stored}
        self._still_open: list[str] = []
        self._new: list[tuple[Sighting, _Name]] = []
        self.changes = FindingChanges()

    def match(self, sightings: Sequence[Sighting]) -> None:
        self._identities.load(naming_nodes(sightings))
        names = [self._name(each.finding.key, each.cause_nodes, each.nodes) for each in sightings]
        uses = Counter(name.id for name in names if name)
        by_local_id = {row["localId"]: row for row in self._unmatched.values()}
        for sighting, name in zip(sightings, names, strict=True):
            if name is None:
                self.changes.refuted.append(sighting)
                continue
            if uses[name.id] > 1:  # a key that is not unique identifies nobody
                name = _Name(name.local_id, name.local_id, "")
            stored = self._unmatched.pop(name.id, None) or self._under_another_key(name, by_local_id)
            if stored is None:
                self._new.append((sighting, name))
                continue
            row = self._row(sighting, name)
            if stored["digest"] == row["digest"] and stored["present"]:
                self.changes.unchanged.append(name.id)
            else:
                self.changes.saved.append(row)
            if stored["status"] == "open":
                self._still_open.append(name.id)

    def resolve_absent(self) -> None:
        """For a check that listed every finding."""
        for row in self._absent():
            self._resolve(row)

    def resolve_disproved(self) -> None:
        """For a check that listed only some findings: Neo4j is asked about the others' witnesses."""
        listed_anew = {sighting.cause for sighting, _ in self._new}
        absent = [row for row in self._absent() if row["witnessOrder"] == self._witness_order]
        standing = set(self._confirmer.violating(self._rule, [tuple(row["witness"]) for row in absent]))
        self._identities.load([node for row in absent for node in row["causeNodes"] + _few(row["nodes"])])
        for row in absent:
            name = self._name(row["causeKey"], row["causeNodes"], row["nodes"])
            same_nodes = name is not None and (name.id == row["id"] or name.local_id == row["localId"])
            if same_nodes and tuple(row["witness"]) in standing and row["cause"] not in listed_anew:
                self.changes.unchanged.append(row["id"])
            else:
                self._resolve(row)

    def open_new(self, most: int, elsewhere: int = 0) -> None:
        """Opens the new findings that Neo4j confirms, while the rule has fewer than `most` open.

        Those already open keep their place. `elsewhere` counts the open ones that were not given as stored.
        """
        kept = self._still_open + [row["id"] for row in self._absent() if row["status"] == "open"]
        self.changes.dropped = kept[most:]
        new = self._new[: max(0, most - len(kept) - elsewhere)]
        confirmed = self._confirmer.confirmed(
            self._rule, list(dict.fromkeys(each.witness for each, _ in new))
        )
        for sighting, name in new:
            if sighting.witness in confirmed:
                self.changes.saved.append(self._row(sighting, name))
            else:
                self.changes.refuted.append(sighting)

    def _resolve(self, row: Row) -> None:
        self.changes.resolved.append(row["id"])
        del self._unmatched[row["id"]]

    def _absent(self) -> list[Row]:
        return [row for row in self._unmatched.values() if row["present"]]

    def _under_another_key(self, name: _Name, by_local_id: dict[str, Row]) -> Row | None:
        """The same nodes' finding from before their key was named or changed, which carries on."""
        stored = by_local_id.get(name.local_id)
        if stored is None or stored["keyedBy"] == name.keyed_by or stored["id"] not in self._unmatched:
            return None
        self.changes.rekeyed.append({"old": stored["id"], "new": name.id})
        return self._unmatched.pop(stored["id"])

    def _name(self, key: str, cause_nodes: list[str], suspects: list[str]) -> _Name | None:
        """The suspects are part of it, or a dismissed group would hide every node that goes wrong later."""
        causes, blamed = self._identities.of(cause_nodes), self._identities.of(_few(suspects))
        if causes is None or blamed is None:
            return None
        return _Name(
            digest(self._rule_id, key, [sorted(each.best for each in part) for part in (causes, blamed)]),
            digest(self._rule_id, key, [sorted(each.local for each in part) for part in (causes, blamed)]),
            " ".join(sorted({each.keyed_by for each in causes + blamed} - {""})),
        )

    def _row(self, sighting: Sighting, name: _Name) -> Row:
        row = {
            "id": name.id,
            "localId": name.local_id,
            "keyedBy": name.keyed_by,
            "ruleId": self._rule_id,
            "witnessOrder": self._witness_order,
            **sighting.properties(),
        }
        return {**row, "digest": digest(row)}


def naming_nodes(sightings: Sequence[Sighting]) -> list[str]:
    """The nodes whose identities name these findings."""
    return [node for each in sightings for node in each.cause_nodes + _few(each.nodes)]


def _few(suspects: list[str]) -> list[str]:
    """A crowd of suspects changes all the time, so its finding is known by its cause alone."""
    return suspects if len(suspects) <= MOST_DESCRIBED else []


def fair_share(counts: Sequence[int], each: int, total: int) -> int:
    """The largest bound for one rule, at most `each`, under which all rules together stay within `total`.

    >>> fair_share([2, 900, 900], each=500, total=102)
    50
    """
    for taken, count in enumerate(sorted(counts)):
        share = total // (len(counts) - taken)
        if min(count, each) > share:
            return share
        total -= min(count, each)
    return each
