"""What the service does in a scheduled run: check the accepted rules, or mine again."""

import logging
from dataclasses import dataclass, field, replace
from typing import Protocol

from gdbplug.checking.options import CheckOptions
from gdbplug.database.annotations.recording import Recorder
from gdbplug.database.annotations.rule_store import list_rules
from gdbplug.database.annotations.state import execute
from gdbplug.database.connection import Database
from gdbplug.jobs.check import CheckJobResult, check_job
from gdbplug.mining.options import MiningOptions
from gdbplug.rules.model import Rule
from gdbplug.rules.query_rule import QueryRule
from gdbplug.service.logs import log
from gdbplug.service.rule_files import RuleFiles
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin


class Checker(Protocol):
    """`full` runs on the schedule. Between those, `step` runs whenever `pending` is true."""

    def full(self, recorder: Recorder) -> None: ...

    def pending(self) -> bool: ...

    def step(self, recorder: Recorder) -> None: ...


@dataclass
class Scan:
    """Reads the graph afresh for every run, and keeps nothing of it."""

    database: Database
    origin: Origin
    execution: Execution
    checking: CheckOptions
    mining: MiningOptions
    files: RuleFiles | None = None
    _logged: set[tuple[str, str]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.origin = replace(self.origin, may_be_empty=True)

    def full(self, recorder: Recorder) -> None:
        self.check(recorder)

    def check(self, recorder: Recorder, *, whole: bool = False) -> CheckJobResult | None:
        """None if no rule is accepted."""
        accepted = self._accepted_rules()
        rules = list(accepted.values())
        if not rules:
            recorder.add_check(())
            self._warn(
                {("", "No rule is accepted yet. See `gdbplug rules list` and `gdbplug rules accept`.")}
            )
            return None
        if not_run := [rule_id for rule_id, rule in accepted.items() if _lacks_its_file(rule)]:
            recorder.also(lambda transaction: execute(transaction, "forget_holding", ids=not_run))
        checked = check_job(
            self.origin, rules, self.checking, self.execution, recorder, precisions=None, whole=whole
        )
        if recorder.found_empty:
            self._warn({("", "The graph is empty. No finding is resolved until it has nodes again.")})
        else:
            self._warn({(each.name, warning) for each in checked.result.rules for warning in each.warnings})
        return checked

    def _accepted_rules(self) -> dict[str, Rule]:
        """By id. Those of the rule files are taken from the files, and not from their stored text."""
        given = self.files.rules if self.files else {}
        return {each.id: given.get(each.id) or each.rule() for each in list_rules(self.database, "accepted")}

    def pending(self) -> bool:
        return False

    def step(self, recorder: Recorder) -> None:
        self.full(recorder)

    def mine(self, recorder: Recorder) -> None:
        from gdbplug.jobs.mine import mine_job

        mine_job(self.origin, self.mining, self.execution, recorder)

    def _warn(self, warnings: set[tuple[str, str]]) -> None:
        """Logs a warning when it first appears, and not again while it lasts."""
        for rule, message in sorted(warnings - self._logged):
            log("warning", logging.WARNING, **({"rule": rule} if rule else {}), message=message)
        self._logged = warnings


def _lacks_its_file(rule: Rule) -> bool:
    return isinstance(rule, QueryRule) and rule.place is None
