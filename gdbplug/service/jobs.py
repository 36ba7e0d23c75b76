"""What the service does in a run: check the accepted rules, or mine again."""

import logging
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import CheckResult
from gdbplug.checking.selection import selection_for
from gdbplug.database.annotations.recording import Run
from gdbplug.database.annotations.rule_store import accepted_rules, rejected_rule_ids
from gdbplug.database.connection import Database
from gdbplug.graph.batches import Selection
from gdbplug.mining.options import MiningOptions
from gdbplug.service.logs import log
from gdbplug.shards.interface import Shards
from gdbplug.sources.execution import Execution
from gdbplug.sources.origin import Origin


class Checker(Protocol):
    """`full` runs on the schedule. Between those, `step` runs whenever `pending` is true."""

    def full(self, run: Run) -> None: ...

    def pending(self) -> bool: ...

    def step(self, run: Run) -> None: ...


class Checked(NamedTuple):
    shards: Shards
    found: CheckResult
    confirmed: CheckResult  # without the findings that Neo4j refuted


@dataclass
class Scan:
    """Reads the graph afresh for every run, and keeps nothing of it."""

    database: Database
    origin: Origin
    execution: Execution
    checking: CheckOptions
    mining: MiningOptions
    _logged: set[tuple[str, str]] = field(default_factory=set)

    def full(self, run: Run) -> None:
        self.check(run)

    def check(self, run: Run) -> Checked | None:
        """None if no rule is accepted."""
        rules = accepted_rules(self.database)
        if not rules:
            run.add_check(CheckResult(()))
            self._warn(
                {("", "No rule is accepted yet. See `gdbplug rules list` and `gdbplug rules accept`.")}
            )
            return None
        with self.origin.sharded(selection_for(rules), self.execution, allow_empty=True) as sharded:
            result = check(sharded.shards, rules, self.checking)
            run.add_timings(sharded.stopwatch.timings())
        confirmed = run.add_check(result)
        self._warn({(each.name, warning) for each in confirmed.rules for warning in each.warnings})
        return Checked(sharded.shards, result, confirmed)

    def pending(self) -> bool:
        return False

    def step(self, run: Run) -> None:
        self.full(run)

    def mine(self, run: Run) -> None:
        from gdbplug.mining.mine import mine

        options = replace(self.mining, rejected=rejected_rule_ids(self.database))
        with self.origin.sharded(Selection(), self.execution, allow_empty=True) as sharded:
            run.add_mining(mine(sharded.shards, options))
            run.add_timings(sharded.stopwatch.timings())
            run.add_placement(sharded.placement.summary())

    def _warn(self, warnings: set[tuple[str, str]]) -> None:
        """Each once, for as long as it lasts."""
        for rule, message in sorted(warnings - self._logged):
            log("warning", logging.WARNING, **({"rule": rule} if rule else {}), message=message)
        self._logged = warnings
