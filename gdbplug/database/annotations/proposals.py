"""Proposed rules: those that mining found, and those that were only checked from a file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from gdbplug import progress
from gdbplug.database.annotations.rule_rows import describe_rule, free_name
from gdbplug.database.annotations.rule_store import list_rules
from gdbplug.database.annotations.state import Transaction, execute, execute_batched, query
from gdbplug.database.connection import Database, Row
from gdbplug.rules.model import Rule

if TYPE_CHECKING:
    from gdbplug.mining.results import MiningResult

Proposals = dict[str, tuple[Rule, Row]]  # by id, each with the figures to store


def stored_forms(database: Database, mined: Mapping[str, Rule]) -> dict[str, Rule]:
    """Each rule, by id, as it is stored already, or else under a free name. Rejected ones are left out."""
    stored = {rule.id: rule for rule in list_rules(database)}
    replaceable = {row["id"] for row in database.read(query("read_undecided_rules"))} - mined.keys()
    taken = {rule.name for rule in stored.values() if rule.id not in replaceable}
    forms = {}
    for rule_id, rule in mined.items():
        if rule_id not in stored:
            forms[rule_id] = replace(rule, name=free_name(rule.name, rule_id, taken))
            taken.add(forms[rule_id].name)
        elif stored[rule_id].status != "rejected":
            forms[rule_id] = stored[rule_id].rule()
    return forms


def ranked_proposals(result: "MiningResult", most: int) -> Proposals:
    if len(result.rules) > most:
        progress.note(f"The best {most:,} rules are stored; annotations.proposals sets that.")
    return {
        mined.id: (
            mined.rule,
            {
                "support": mined.support,
                "confidence": mined.confidence,
                "precision": mined.precision,
                "rank": rank,
            },
        )
        for rank, mined in enumerate(result.rules[:most], 1)
    }


def save_proposals(
    transaction: Transaction,
    run: int,
    mined: Proposals,
    from_files: Mapping[str, Rule],
    most: int,
    supersedes: bool,
) -> None:
    """Stores new rules and clears out stale ones. No status is ever changed here.

    With `supersedes`, the proposals of earlier mining are stale unless they are in `mined`.
    """
    offered: Proposals = {rule_id: (rule, {}) for rule_id, rule in from_files.items()}
    offered |= mined
    names = {rule.name for rule, _ in offered.values()}
    others = [row for row in execute(transaction, "read_undecided_rules") if row["id"] not in offered]
    kept = [
        row for row in others if row["name"] not in names and not (supersedes and row["origin"] == "mined")
    ]
    kept_ids = {row["id"] for row in kept[: max(0, most - len(offered))]}
    execute(transaction, "delete_rules", ids=[row["id"] for row in others if row["id"] not in kept_ids])

    stored = {row["id"]: row["name"] for row in execute(transaction, "read_rule_names")}
    taken, rows = set(stored.values()), []
    for rule_id, (rule, figures) in offered.items():
        row = {"id": rule_id, "proposedIn": run, **figures}
        if rule_id not in stored:
            name = free_name(rule.name, rule_id, taken)
            taken.add(name)
            origin = "mined" if rule_id in mined else "file"
            row |= {**describe_rule(replace(rule, name=name)), "status": "proposed", "origin": origin}
        rows.append(row)
    execute_batched(transaction, "save_rules", rows)
    execute_batched(transaction, "attach_findings", [rule_id for rule_id in offered if rule_id not in stored])
