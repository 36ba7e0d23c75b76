"""Keeps people's decisions outside the graph too, and puts back those that the graph has lost.

Each `sync` compares the copy with the graph. A decision that only the copy has was either withdrawn by a
command, which leaves a record of that, or lost. What is lost is restored. For all else the graph is right.
"""

from dataclasses import dataclass, replace
from datetime import datetime

from neo4j.time import DateTime

from gdbplug import progress
from gdbplug.database.annotations.decision_file import DecisionFile, Decisions, decision_path
from gdbplug.database.annotations.outbox import queue_alert
from gdbplug.database.annotations.records import StoredRule
from gdbplug.database.annotations.rule_rows import describe_rule, free_name
from gdbplug.database.annotations.schema import edit
from gdbplug.database.annotations.state import BATCH_ROWS, Transaction, execute, execute_batched, query
from gdbplug.database.annotations.withdrawals import last_uninstall, withdrawn_since
from gdbplug.database.connection import Database, Row
from gdbplug.errors import GdbplugError
from gdbplug.wording import counted

_SECONDS = 120
# A restored rule has not been checked on the graph as it is now.
_FROM_CHECKS = {"violations", "findings", "checkedAt", "support", "confidence", "unknownNames"}


@dataclass(frozen=True)
class Restored:
    rules: int
    dismissals: int

    def __str__(self) -> str:
        return f"{counted(self.rules, 'rule')} and {counted(self.dismissals, 'dismissal')}"


class DecisionKeeper:
    def __init__(self, database: Database) -> None:
        self._database, self.file = database, DecisionFile(database)
        self.installed_at: object = None  # of the state node at the last `sync`

    def sync(self) -> Restored | None:
        restored, self.installed_at = edit(self._database, self._sync, _SECONDS)
        return restored

    def _sync(self, transaction: Transaction, state: Row) -> tuple[Restored | None, object]:
        """The lock keeps other writers of the file out too. The file is right even if the commit fails."""
        (survey,) = execute(transaction, "survey_decisions")
        uninstalled_at = last_uninstall(transaction)
        if survey["installedAt"] <= uninstalled_at:
            if not state["leased"]:  # an uninstall was cut off, and what it left is in use again
                execute(transaction, "renew_installation")
            return None, state["installedAt"]

        copy = self.file.load()
        present = _read_decisions(transaction, state, survey, copy)
        owed = _still_in_force(copy, present, state, uninstalled_at)
        restored = _restore(transaction, owed, present, dict(survey["names"]))
        decisions = replace(
            present,
            last_run=max(owed.last_run, present.last_run),
            alerting=owed.alerting or present.alerting,
            rules=present.rules | _lost_rules(owed, present),
            dismissals=owed.dismissals | present.dismissals,
            alerts=owed.alerts | present.alerts,
        )
        changes: Row = {"lastRun": decisions.last_run, "alerting": decisions.alerting}
        if owed.installed_at not in (0, present.installed_at):
            changes["restoredFrom"] = owed.read_at
        if any(state.get(key, False) != value for key, value in changes.items()):
            execute(transaction, "update_state", properties=changes)
        if restored and decisions.alerting:
            queue_alert(transaction, decisions.last_run, restored=vars(restored))
        self.file.save(decisions)
        return restored, state["installedAt"]


def update_copy(database: Database) -> None:
    """After a command has stored a decision. Only a service starts a copy, and it may not be running now."""
    try:
        if decision_path(database).exists() and (restored := DecisionKeeper(database).sync()):
            progress.warn(f"Annotations had been deleted. Restored {restored} from the service's copy.")
    except (GdbplugError, OSError) as error:
        progress.warn(f"The decision is stored, but not yet in the service's copy: {error}")


def _read_decisions(transaction: Transaction, state: Row, survey: Row, copy: Decisions) -> Decisions:
    """What the graph has now. Nodes that the copy has unchanged are not read again."""

    def nodes(label: str, ids: list[str], unchanged: dict[str, Row]) -> dict[str, Row]:
        unread = [each for each in ids if each not in unchanged]
        found = transaction.run(query("read_by_id", label=label), ids=unread).value() if unread else []
        return unchanged | {node["id"]: _as_json(node) for node in found if "id" in node}

    dismissals = {
        row["id"]: known
        for row in survey["dismissals"]
        if (known := copy.dismissals.get(row["id"])) and all(known.get(key) == row[key] for key in row)
    }
    alerts = {each: copy.alerts[each] for each in survey["alerts"] if each in copy.alerts}
    return Decisions(
        installed_at=survey["installedAt"],
        read_at=survey["now"],
        withdrawals=state.get("withdrawals", 0),
        last_run=state["lastRun"],
        alerting=state.get("alerting", False),
        rules={
            rule["id"]: _as_json({key: rule[key] for key in rule.keys() - _FROM_CHECKS})
            for rule in survey["rules"]
            if "id" in rule
        },
        dismissals=nodes("GdbplugFinding", [row["id"] for row in survey["dismissals"]], dismissals),
        alerts=nodes("GdbplugAlert", survey["alerts"], alerts),
    )


def _still_in_force(copy: Decisions, present: Decisions, state: Row, uninstalled_at: int) -> Decisions:
    """The part of the copy that the graph should have."""
    same_state = copy.installed_at == present.installed_at
    withdrawn, all_known = withdrawn_since(state, copy.withdrawals if same_state else 0)
    if same_state:
        # Alerts leave when they are delivered, and services turn alerting off.
        copy = replace(copy, alerts={}, alerting=False) if all_known else Decisions()
    elif copy.installed_at <= uninstalled_at or copy.read_at <= state.get("restoredFrom", 0):
        copy = Decisions()  # uninstalled since, or another service has restored a later copy
    dismissals = {
        key: row for key, row in copy.dismissals.items() if withdrawn.isdisjoint((key, row["ruleId"]))
    }
    excepted = {row["ruleId"] for row in dismissals.values()}
    # After a wipe, `rules add --replace` finds no rule to remove, and only takes its name.
    taken = {row["name"] for row in present.rules.values() if row["status"] == "accepted"}
    replaced = {
        key: row | {"status": "proposed"}
        for key, row in copy.rules.items()
        if row["status"] == "accepted" and key not in present.rules and row["name"] in taken
    }
    rules = {
        key: row
        for key, row in (copy.rules | replaced).items()
        if key not in withdrawn and (row["status"] != "proposed" or key in excepted)
    }
    return replace(copy, rules=rules, dismissals=dismissals)


def _lost_rules(owed: Decisions, present: Decisions) -> dict[str, Row]:
    """A run may have proposed a lost rule again since."""
    return {
        key: row
        for key, row in owed.rules.items()
        if key not in present.rules or present.rules[key]["status"] == "proposed" != row["status"]
    }


def _restore(
    transaction: Transaction, owed: Decisions, present: Decisions, names: dict[str, str]
) -> Restored | None:
    lost = _lost_rules(owed, present)
    dismissals = [row for key, row in owed.dismissals.items() if key not in present.dismissals]
    alerts = [row for key, row in owed.alerts.items() if key not in present.alerts]
    excepted, taken, rules = {row["ruleId"] for row in dismissals}, set(names.values()), []
    for key, row in owed.rules.items():
        decision = _part(row, "status", "origin", "decidedAt", "fromFiles") if key in lost else {}
        if key in excepted:  # the rule may have been added anew, with other names for its variables
            decision["firstText"] = row.get("firstText", row["text"])
        if decision:
            rules.append(
                (_renamed(row, taken) if key not in names and row["name"] in taken else row, decision)
            )
    _merge(transaction, "GdbplugRule", rules)
    _merge(
        transaction, "GdbplugFinding", [(it, _part(it, "status", "note", "dismissedAt")) for it in dismissals]
    )
    _merge(transaction, "GdbplugAlert", [(row, {}) for row in alerts])
    execute_batched(transaction, "attach_findings", [row["id"] for row, _ in rules])
    return Restored(len(lost), len(dismissals)) if lost or dismissals else None


def _renamed(row: Row, taken: set[str]) -> Row:
    name = free_name(row["name"], row["id"], taken)
    return row | describe_rule(replace(StoredRule.of(row).rule(), name=name))


def _part(row: Row, *keys: str) -> Row:
    return {key: row.get(key) for key in keys}


def _merge(transaction: Transaction, label: str, nodes: list[tuple[Row, Row]]) -> None:
    """Each node is given whole, and as its decision alone."""
    for start in range(0, len(nodes), BATCH_ROWS):
        rows = [
            {"whole": _from_json(whole), "decision": _from_json(decision)}
            for whole, decision in nodes[start : start + BATCH_ROWS]
        ]
        transaction.run(query("restore_nodes", label=label), rows=rows).consume()


def _as_json(node: Row) -> Row:
    return {
        key: value.to_native().isoformat() if isinstance(value, DateTime) else value
        for key, value in node.items()
    }


def _from_json(node: Row) -> Row:
    return {
        key: datetime.fromisoformat(value) if value and key.endswith(("At", "Seen")) else value
        for key, value in node.items()
    }
