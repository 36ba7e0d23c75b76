"""Compares a check's findings with the stored ones, to tell which open, which stay and which are resolved.

A stored finding's id is a digest of its rule, its key, and the identities of its nodes. Element ids
alone would not do, since Neo4j reuses them and a restore changes them.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from gdbplug.database.annotations.confirmation import Confirmer
from gdbplug.database.annotations.finding_keys import FindingKeys
from gdbplug.database.annotations.finding_rows import (
    MOST_DESCRIBED,
    finding_row,
    recounted_row,
    witness_of,
    witness_order,
)
from gdbplug.database.annotations.match_readings import Match
from gdbplug.database.annotations.node_identity import NodeIdentities, digest
from gdbplug.database.connection import Row
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule

if TYPE_CHECKING:
    from gdbplug.checking.results import Finding

_MOST_ROWS_KEPT = 2_000


@dataclass
class FindingChanges:
    """What to write for one rule. Lists of text hold ids of findings."""

    saved: list[Row] = field(default_factory=list)  # new or changed
    recounted: list[Row] = field(default_factory=list)  # changed only in their violations
    rekeyed: list[Row] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    resolved: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)  # still true, but past a bound that was lowered


class _StoredId(NamedTuple):
    id: str  # from the nodes' keys, where they have any
    local_id: str  # from their element ids
    keyed_by: str  # which keys


class MadeRow(NamedTuple):
    """A finding and its row. Following keeps these, since it recounts a large group at nearly every step."""

    finding: "Finding"
    ids: _StoredId
    row: Row  # without its digest
    digest: str


class Reconciler:
    """Compares one rule's findings with its stored findings that are open or dismissed.

    Call `match`, then at most one of the `resolve_` methods, then `choose_new` and `open_new`.
    """

    def __init__(
        self,
        rule: Rule,
        keys: FindingKeys,
        stored: Sequence[Row],
        identities: NodeIdentities,
        confirmer: Confirmer,
        made: dict[str, MadeRow] | None = None,
    ) -> None:
        self._rule, self._rule_id, self._keys = rule, keys.rule_id, keys
        self._identities, self._confirmer = identities, confirmer
        self._made = {} if made is None else made
        self._witness_order = witness_order(rule)
        self._unmatched = {row["id"]: row for row in stored}
        self._still_open: list[str] = []
        self._new: list[tuple[Finding, _StoredId]] = []
        self.changes = FindingChanges()
        self.refuted: list[Finding] = []  # new, but no longer true of the live graph
        self.dismissed: list[Finding] = []

    def match(self, findings: "Sequence[Finding]") -> None:
        self._identities.load(identifying_nodes(findings))
        all_ids = [
            self._stored_id(self._keys.key(each), _cause_ids(each), each.suspect_ids) for each in findings
        ]
        uses = Counter(ids.id for ids in all_ids if ids)
        by_local_id = {row["localId"]: row for row in self._unmatched.values()}
        for finding, ids in zip(findings, all_ids, strict=True):
            if ids is None:
                self.refuted.append(finding)
                continue
            if uses[ids.id] > 1:  # a key that is not unique identifies nobody
                ids = _StoredId(ids.local_id, ids.local_id, "")
            stored = self._unmatched.pop(ids.id, None) or self._under_another_key(ids, by_local_id)
            if stored is None:
                self._new.append((finding, ids))
                continue
            self._update(stored, finding, ids)
            if stored["status"] == "open":
                self._still_open.append(ids.id)
            else:
                self.dismissed.append(finding)

    def resolve_absent(self) -> None:
        """For a check that listed every finding."""
        for row in self._absent():
            self._resolve(row)

    def resolve_disproved(self) -> None:
        """For a check that listed only some findings: Neo4j is asked about the others' witnesses."""
        if isinstance(self._rule, QueryRule):  # its list holds every stored finding that is still there
            self.resolve_absent()
            return
        listed_anew = {self._keys.cause(finding) for finding, _ in self._new}
        absent = [row for row in self._absent() if row["witnessOrder"] == self._witness_order]
        standing = set(self._confirmer.violating(self._rule, [tuple(row["witness"]) for row in absent]))
        self._identities.load([node for row in absent for node in row["causeNodes"] + _few(row["nodes"])])
        for row in absent:
            ids = self._stored_id(row["causeKey"], row["causeNodes"], row["nodes"])
            same_nodes = ids is not None and (ids.id == row["id"] or ids.local_id == row["localId"])
            if same_nodes and tuple(row["witness"]) in standing and row["cause"] not in listed_anew:
                self.changes.unchanged.append(row["id"])
            else:
                self._resolve(row)

    def choose_new(self, most: int, elsewhere: int = 0) -> None:
        """Keeps the new findings for which there is room, so that the rule has at most `most` open.

        Those already open keep their place. `elsewhere` counts the open ones that were not given as stored.
        """
        kept = self._still_open + [row["id"] for row in self._absent() if row["status"] == "open"]
        self.changes.dropped = kept[most:]
        del self._new[max(0, most - len(kept) - elsewhere) :]

    @property
    def unconfirmed(self) -> tuple[Rule, list[Match]]:
        """The witnesses of the chosen findings. The rows of a query rule came from Neo4j itself."""
        new = [] if isinstance(self._rule, QueryRule) else self._new
        return self._rule, [witness_of(self._rule, finding) for finding, _ in new]

    def open_new(self, confirmed: set[Match]) -> None:
        for finding, ids in self._new:
            if isinstance(self._rule, QueryRule) or witness_of(self._rule, finding) in confirmed:
                self.changes.saved.append(self._remembered(finding, ids, self._row(finding, ids)))
            else:
                self.refuted.append(finding)

    def _update(self, stored: Row, finding: "Finding", ids: _StoredId) -> None:
        made, recounted = self._made.get(ids.id), None
        if made and made.ids == ids and made.digest == stored["digest"] and stored["present"]:
            recounted = recounted_row(made.row, made.finding, finding)
        row = self._remembered(finding, ids, recounted or self._row(finding, ids))
        if stored["digest"] == row["digest"] and stored["present"]:
            self.changes.unchanged.append(ids.id)
        elif recounted:
            self.changes.recounted.append({key: row[key] for key in ("id", "violations", "detail", "digest")})
        else:
            self.changes.saved.append(row)

    def _remembered(self, finding: "Finding", ids: _StoredId, row: Row) -> Row:
        """With its digest."""
        self._made.pop(ids.id, None)
        made = self._made[ids.id] = MadeRow(finding, ids, row, digest(row))
        if len(self._made) > _MOST_ROWS_KEPT:
            del self._made[next(iter(self._made))]
        return {**row, "digest": made.digest}

    def _resolve(self, row: Row) -> None:
        self.changes.resolved.append(row["id"])
        del self._unmatched[row["id"]]

    def _absent(self) -> list[Row]:
        return [row for row in self._unmatched.values() if row["present"]]

    def _under_another_key(self, ids: _StoredId, by_local_id: dict[str, Row]) -> Row | None:
        """The finding that these nodes had before their key was set or changed. It takes the new id."""
        stored = by_local_id.get(ids.local_id)
        if stored is None or stored["keyedBy"] == ids.keyed_by or stored["id"] not in self._unmatched:
            return None
        self.changes.rekeyed.append({"old": stored["id"], "new": ids.id})
        return self._unmatched.pop(stored["id"])

    def _stored_id(self, key: str, cause_nodes: list[str], suspects: list[str]) -> _StoredId | None:
        """None if a node is gone. Suspects count too, or a dismissed group would hide its later errors."""
        causes, blamed = self._identities.of(cause_nodes), self._identities.of(_few(suspects))
        if causes is None or blamed is None:
            return None
        return _StoredId(
            digest(self._rule_id, key, [sorted(each.best for each in part) for part in (causes, blamed)]),
            digest(self._rule_id, key, [sorted(each.local for each in part) for part in (causes, blamed)]),
            " ".join(sorted({each.keyed_by for each in causes + blamed} - {""})),
        )

    def _row(self, finding: "Finding", ids: _StoredId) -> Row:
        return {
            "id": ids.id,
            "localId": ids.local_id,
            "keyedBy": ids.keyed_by,
            "ruleId": self._rule_id,
            "witnessOrder": self._witness_order,
            **finding_row(self._rule, self._keys, finding),
        }


def identifying_nodes(findings: "Sequence[Finding]") -> list[str]:
    """The nodes whose identities go into the ids of these findings."""
    return [node for each in findings for node in _cause_ids(each) + _few(each.suspect_ids)]


def _cause_ids(finding: "Finding") -> list[str]:
    return [node.id for node in finding.cause_nodes]


def _few(suspects: list[str]) -> list[str]:
    """A long list of suspects changes all the time, so it is left out of the finding's id."""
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
