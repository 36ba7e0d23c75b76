"""Stored findings, and people's decisions on them."""

from collections import Counter
from collections.abc import Sequence

from gdbplug.database.annotations.decision_keeper import update_copy
from gdbplug.database.annotations.records import StoredFinding
from gdbplug.database.annotations.rule_store import find_rules
from gdbplug.database.annotations.state import Transaction, execute, locked, view
from gdbplug.database.annotations.withdrawals import record_withdrawals
from gdbplug.database.connection import Database, Row
from gdbplug.errors import InputError

NO_LIMIT = 2**31 - 1
_SHORTEST_ID = 4


def list_findings(
    database: Database,
    statuses: Sequence[str] = ("open",),
    rule: str | None = None,
    limit: int = NO_LIMIT,
    offset: int = 0,
) -> tuple[list[StoredFinding], int]:
    """One page of findings, rule by rule and the largest first, and how many are stored in all."""
    rule_id = None if rule is None else find_rules(database, [rule])[0].id

    def read(transaction: Transaction) -> tuple[list[StoredFinding], int]:
        total = sum(
            count
            for (of_rule, status), count in count_findings(transaction).items()
            if status in statuses and rule_id in (None, of_rule)
        )
        return read_findings(transaction, statuses, rule_id, limit, offset), total

    return view(database, read)


def dismiss_findings(database: Database, ids: Sequence[str], note: str | None = None) -> list[StoredFinding]:
    """Marks findings as known exceptions, all or none. The start of an id is enough."""
    return _decide(database, "dismiss_findings", ids, note)


def restore_findings(database: Database, ids: Sequence[str]) -> list[StoredFinding]:
    """Takes dismissals back."""
    return _decide(database, "restore_findings", ids, None)


def read_findings(
    transaction: Transaction,
    statuses: Sequence[str],
    rule_id: str | None = None,
    limit: int = NO_LIMIT,
    offset: int = 0,
) -> list[StoredFinding]:
    rows = execute(
        transaction, "read_findings", statuses=list(statuses), ruleId=rule_id, limit=limit, offset=offset
    )
    return [StoredFinding.of(row["finding"]) for row in rows]


def count_findings(transaction: Transaction) -> Counter[tuple[str, str]]:
    """By rule id and status."""
    return Counter(
        {(row["ruleId"], row["status"]): row["count"] for row in execute(transaction, "count_findings")}
    )


def _decide(
    database: Database, decision: str, prefixes: Sequence[str], note: str | None
) -> list[StoredFinding]:
    def decide(transaction: Transaction, _: Row | None) -> list[StoredFinding]:
        rows = execute(transaction, "find_findings", prefixes=list(prefixes))
        ids = list(dict.fromkeys(_only(row["prefix"], row["ids"]) for row in rows))
        changed = execute(transaction, decision, ids=ids, note=note)
        if decision == "restore_findings":
            record_withdrawals(transaction, ids)
            # No check would ever resolve an open finding of a rejected rule.
            rules = execute(transaction, "read_rule_names")
            execute(
                transaction, "forget_findings", ids=[it["id"] for it in rules if it["status"] == "rejected"]
            )
        return [StoredFinding.of(row["finding"]) for row in changed]

    decided = locked(database, decide)
    update_copy(database)
    return decided


def _only(prefix: str, ids: list[str]) -> str:
    hint = "`gdbplug findings list` shows the ids."
    if not ids:
        raise InputError(f"There is no finding {prefix!r}.", hint)
    if len(ids) > 1 or len(prefix) < _SHORTEST_ID:
        raise InputError(f"{prefix!r} is too short to name one finding.", hint)
    return ids[0]
