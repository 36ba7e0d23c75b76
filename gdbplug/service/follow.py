"""`serve --follow`: between full scans, rechecks only what the change feed names."""

import logging
import time
import uuid
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

from gdbplug.checking.results import Finding, FindingIdentity, RuleUpdate
from gdbplug.database import feed
from gdbplug.database.annotations.recording import Recorder
from gdbplug.database.connection import Row
from gdbplug.database.queries import load_query
from gdbplug.database.read_ahead import meanwhile
from gdbplug.database.triggers import HiddenTriggersError, NoTriggersError, require_triggers
from gdbplug.errors import InputError
from gdbplug.follow.checker import IncrementalChecker
from gdbplug.rules.query_rule import QueryRule
from gdbplug.service.logs import log
from gdbplug.service.scan import Scan
from gdbplug.shards.bus import ShardBus

# How long another service waits before it takes over from one that fell silent.
CLAIM_SECONDS = 30


@dataclass
class _Memory:
    """The graph as of the last run. It is in step with the annotations only if that run was committed."""

    recorder: Recorder
    epoch: str
    polled: Row
    checker: IncrementalChecker | None = None
    bus: ShardBus | None = None
    recorded_fetches: int = 0
    # By rule name: findings that Neo4j refuted because the graph had changed again. If a later write
    # restores what was read, the checker sees no change, so each step tries to store them again.
    unconfirmed: dict[str, dict[FindingIdentity, Finding]] = field(default_factory=lambda: defaultdict(dict))


class Follower:
    """A `Checker`. Whenever its memory may be out of step, as after a crash, it scans in full."""

    def __init__(self, scan: Scan) -> None:
        if scan.execution.cluster:
            raise InputError(
                "--follow keeps the graph in this process, so it cannot use --cluster.",
                "Leave one of them out.",
            )
        self._scan, self._database = scan, scan.database
        self._id = uuid.uuid4().hex
        self._memory: _Memory | None = None
        self._has_feed: bool | None = None

    def full(self, recorder: Recorder) -> None:
        self._memory = None
        epoch = self._epoch()
        if epoch is None:
            self._scan.full(recorder)
            return
        memory = _Memory(recorder, epoch, self._poll())
        feed.clear_log(self._database)
        if (checked := self._scan.check(recorder, whole=True)) and checked.shards:
            assert isinstance(checked.shards, ShardBus)
            memory.bus = checked.shards
            # Nothing says what a query rule reads, so it waits for the next full scan.
            followed = [each for each in checked.as_read if not isinstance(each.rule, QueryRule)]
            memory.checker = IncrementalChecker(checked.shards, followed, self._scan.checking)
            for as_read, confirmed in zip(checked.as_read, checked.result.rules, strict=True):
                kept = _by_identity(confirmed.findings)
                refuted = (finding for finding in as_read.findings if finding.identity not in kept)
                memory.unconfirmed[as_read.name] = _by_identity(refuted)
        recorder.also(partial(feed.claim, self._id, []))
        self._memory = memory

    def pending(self) -> bool:
        epoch = self._epoch()
        state = self._poll() if epoch else None
        if state is None or state["standing_by"]:
            self._memory = None
            return False
        if state["logged"] or self._why_stale(epoch, state) is not None:
            return True
        self._record_traffic()
        return False

    def step(self, recorder: Recorder) -> None:
        if reason := self._follow(recorder):
            log("full_scan", reason=reason)
            self.full(recorder)

    def _follow(self, recorder: Recorder) -> str | None:
        """Handles the oldest entries of the log, or says why only a full scan will do."""
        memory, started = self._memory, time.perf_counter()
        checker = memory.checker if memory else None
        with meanwhile(lambda: (self._epoch(), self._poll())) as polled:
            backlog = feed.read_backlog(self._database)
            if checker and not backlog.overflowed:
                changes = feed.read_changes(self._database, backlog, checker.selection)
            if reason := self._why_stale(*polled()):
                return reason
        assert memory is not None
        if recorder.previous != memory.recorder.number:
            return "another run came between"
        if memory.recorder.found_empty:
            return "the graph was empty"
        earlier, memory.recorder = memory.recorder, recorder
        if backlog.overflowed:
            return "the change log overflowed"
        recorder.continue_from(earlier, backlog.nodes)
        if checker:
            if not checker.has_room_for(changes):
                return "too much has changed since the last one"
            loaded = time.perf_counter()
            updates = {update.rule.name: update for update in checker.update(changes)}
            recorder.add_timings(
                {"load": round(loaded - started, 6), "compute": round(time.perf_counter() - loaded, 6)}
            )
            retried = {it.rule.name: it for it in checker.standings if memory.unconfirmed[it.rule.name]}
            _record(recorder, (retried | updates).values(), memory.unconfirmed)
            log("followed", changes=len(changes), rules=len(updates), shard_sizes=checker.placer.shard_sizes)
        recorder.also(partial(feed.claim, self._id, backlog.entries))
        return None

    def _record_traffic(self) -> None:
        """Done while idle, so that no finding waits for the disk."""
        memory = self._memory
        if memory and memory.bus and memory.bus.nodes_fetched != memory.recorded_fetches:
            memory.recorded_fetches = memory.bus.nodes_fetched
            self._scan.origin.record_traffic(memory.bus)

    def _why_stale(self, epoch: str | None, state: Row) -> str | None:
        if self._memory is None:
            return "the graph is not in memory"
        if self._memory.recorder.record is None:
            return "the last run was not stored"
        if self._memory.epoch != epoch:
            return "the change feed was off for a while"
        if self._memory.polled["installed"] != state["installed"]:
            return "annotations were deleted"  # and entries of the log with them, perhaps
        return "the accepted rules changed" if self._memory.polled["rules"] != state["rules"] else None

    def _epoch(self) -> str | None:
        epoch, obstacle = None, "There is no change feed. `gdbplug install --follow` adds it."
        try:
            epoch = feed.feed_epoch(self._database)
            if epoch is None and self._has_feed is not False:
                require_triggers(self._database)
        except (HiddenTriggersError, NoTriggersError) as error:
            obstacle = f"{error.message} {error.hint}"
        if self._has_feed != (epoch is not None):
            self._has_feed = epoch is not None
            if self._has_feed:
                log("following")
            else:
                log("not_following", logging.WARNING, message=f"Only full scans run. {obstacle}")
        return epoch

    def _poll(self) -> Row:
        return self._database.on_leader(load_query("feed/poll"), follower=self._id, seconds=CLAIM_SECONDS)[0]


def _record(
    recorder: Recorder, updates: Iterable[RuleUpdate], unconfirmed: dict[str, dict[FindingIdentity, Finding]]
) -> None:
    """Stores the updates together with the unconfirmed findings, and notes which are unconfirmed now."""
    offered = []
    for update in updates:
        if update.stopped_by:
            message = f"It waits for the next full scan, as {update.stopped_by}."
            log("warning", logging.WARNING, rule=update.rule.name, message=message)
            continue
        waiting = unconfirmed[update.rule.name]
        for finding in update.gone:
            waiting.pop(finding.identity, None)
        offered.append(replace(update, changed=tuple((waiting | _by_identity(update.changed)).values())))
    for update, refuted in zip(offered, recorder.add_updates(offered), strict=True):
        unconfirmed[update.rule.name] = _by_identity(refuted)


def _by_identity(findings: Iterable[Finding]) -> dict[FindingIdentity, Finding]:
    return {finding.identity: finding for finding in findings}
