"""A plan in words, for `check --explain`."""

from gdbplug.checking.options import Engine
from gdbplug.checking.plan import CheckPlan
from gdbplug.checking.shard_work import Job
from gdbplug.graph.catalog import Catalog
from gdbplug.matching.counting import is_countable
from gdbplug.matching.parts import Part, slots_of
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.literals import beyond_literals
from gdbplug.rules.model import Pattern
from gdbplug.rules.syntax.printer import conditions_text, name_text, pattern_text

_ENGINE_NAMES = {Engine.COLUMNAR: "the columnar engine", Engine.RUSTWORKX: "rustworkx VF2"}


def explain(plan: CheckPlan, job: Job, catalog: Catalog) -> list[str]:
    rule = plan.rule
    companions = [other.rule.name for other in job.plans if other is not plan]
    split, slots = plan.split, slots_of(rule.pattern)

    def homes(literal: Expression) -> list[int]:
        return split.parts_with([slots[variable] for variable in literal.variables])

    derived = [each for each in beyond_literals(rule) if len(each.variables) < 2]
    steps = [f"Derive a column for {conditions_text([each])}." for each in derived]
    for number, part in enumerate(split.parts):
        pivot = rule.pattern.nodes[part.pivot]
        step = f"Match {pattern_text(_sub_pattern(rule.pattern, part))} with {_ENGINE_NAMES[job.engine]}"
        step += f", from {name_text(pivot.name)} ({catalog.count_with(pivot.labels):,} candidates)"
        filters = [literal for literal in rule.premises if number in homes(literal)]
        steps.append(f"{step}, keeping {conditions_text(filters)}." if filters else f"{step}.")
    if len(split.parts) > 1:
        spanning = [literal for literal in rule.premises if not homes(literal)]
        on = [] if split.hub is None else [f"the hub {name_text(rule.pattern.nodes[split.hub].name)}"]
        on += [conditions_text(spanning)] if spanning else []
        countable = is_countable(plan.join, tuple(it.condition for it in plan.conclusions))
        how = "counting by group without listing" if countable else "listing every combination"
        steps.append(f"Join the {len(split.parts)} parts on {' and '.join(on) or 'nothing'}, {how}.")
    steps.append(
        "Every match is a violation." if rule.negative else f"Test {conditions_text(rule.conclusions)}."
    )
    if companions:
        steps.append(f"The matching is shared with {', '.join(companions)}.")
    return steps


def _sub_pattern(pattern: Pattern, part: Part) -> Pattern:
    nodes = tuple(pattern.nodes[node] for node in sorted(part.nodes))
    names = {node.name for node in nodes}
    return Pattern(nodes, tuple(it for it in pattern.relationships if {it.source, it.target} <= names))
