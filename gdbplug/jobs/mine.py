"""The mine job: read the graph, discover its rules, and store them as proposals."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from gdbplug.checking.options import CheckOptions
from gdbplug.graph.batches import Selection
from gdbplug.mining.mine import mine, start_kernels
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.results import MinedRule, MiningResult
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import rule_text
from gdbplug.sources.execution import Execution, Stopwatch, Timed
from gdbplug.sources.origin import Origin, Sharded

if TYPE_CHECKING:
    from gdbplug.database.annotations.recording import Recorder


@dataclass(frozen=True)
class MineJobResult(Timed):
    result: MiningResult
    stopwatch: Stopwatch

    def to_json(self) -> dict[str, Any]:
        return {**self.result.to_json(), "timings": self.timings}


def mine_job(
    origin: Origin, options: MiningOptions, execution: Execution, recorder: "Recorder | None" = None
) -> MineJobResult:
    start_kernels()
    with origin.sharded(Selection(), execution) as sharded:
        return mine_shards(origin, sharded, options, recorder)


def mine_shards(
    origin: Origin,
    sharded: Sharded,
    options: MiningOptions,
    recorder: "Recorder | None",
    checking: CheckOptions | None = None,
) -> MineJobResult:
    """The part of the job that needs the shards open. Rules that the user has rejected are left out.

    With `checking`, a rule that mining matched comes with its findings.
    """
    if origin.database:
        from gdbplug.database.annotations.rule_store import rejected_rule_ids

        options = replace(options, rejected=rejected_rule_ids(origin.database))
    result = mine(sharded.shards, options, checking)
    sharded.stopwatch.computed()
    if recorder:
        from gdbplug.database.annotations.proposals import stored_forms

        forms = stored_forms(recorder.database, {mined.id: mined.rule for mined in result.rules})
        rules = tuple(_written_as(forms[mined.id], mined) for mined in result.rules if mined.id in forms)
        result = replace(result, rules=rules)
        recorder.add_mining(result)
        recorder.add_placement(sharded.placement.summary())
        sharded.stopwatch.wrote()
        recorder.add_timings(sharded.stopwatch.timings())
    return MineJobResult(result, sharded.stopwatch)


def _written_as(rule: Rule, mined: MinedRule) -> MinedRule:
    """The same rule, under the name and variables that the user knows it by."""
    if rule == mined.rule:
        return mined
    # Findings name the rule's variables, so they outlast only a change of its name.
    only_renamed = replace(mined.rule, name=rule.name) == rule
    checked = replace(mined.checked, rule=rule) if mined.checked and only_renamed else None
    return replace(mined, rule=rule, text=rule_text(rule), sentence=sentence(rule), checked=checked)
